import type { ModelPlan } from '../definition/model.js';
import { NotFoundError, UsageError } from '../platform/support/errors.js';
import type { ModelRegistry, ModelVersion, Promotion } from './registry.js';

/** A user's choice of the live version, which a run carries out. */
export interface VersionChoice {
  model: string;
  /** Without one, it rolls back from the version that is live when the run starts. */
  version?: number;
}

/** Whether two definitions predict the same thing, so that one's model can stand in for the other's. */
export function predictsSame(a: ModelPlan, b: ModelPlan): boolean {
  return a.task === b.task && a.label.name === b.label.name && a.label.type === b.label.type;
}

export async function findVersion(registry: ModelRegistry, model: string, version: number): Promise<ModelVersion> {
  const versions = await registry.versions(model);
  const found = versions.find((candidate) => candidate.version === version);
  if (found) return found;
  const known = versions.length === 0 ? 'It has not been trained yet.' : `Its newest is ${versions[0]?.version}.`;
  throw new NotFoundError(`The model ${model} has no version ${version}. ${known}`);
}

async function promotable(registry: ModelRegistry, model: ModelPlan, version: number): Promise<ModelVersion> {
  const found = await findVersion(registry, model.name, version);
  const { isDropped, isSample, parameters } = found;
  const name = `Version ${version} of ${model.name}`;
  if (isDropped)
    throw new UsageError(
      `${name} ${isSample ? 'was trained on generated sample data' : 'held an erased value'}, and was dropped with it. Choose a later one.`,
    );
  if (!predictsSame(parameters, model)) {
    throw new UsageError(
      `${name} predicts ${parameters.label.name} as it was defined then, not as it is now. Choose a later one.`,
    );
  }
  return found;
}

/** The version that was live before this one. Rolling back again goes further back, not to and fro. */
async function previousVersion(registry: ModelRegistry, model: ModelPlan): Promise<number> {
  let trail: (number | null)[] = [];
  for (const { action, version } of await registry.promotions(model.name)) {
    if (action === 'dropped') trail = [];
    else if (action === 'rolled back') trail.pop();
    else trail.push(version);
  }
  const previous = trail.at(-2);
  if (!previous)
    throw new UsageError(`No earlier version of ${model.name} has been live, so there is nothing to roll back to.`);
  return previous;
}

/** Throws if the choice cannot be carried out now. */
export async function chosenVersion(
  registry: ModelRegistry,
  model: ModelPlan,
  version?: number,
): Promise<ModelVersion> {
  return promotable(registry, model, version ?? (await previousVersion(registry, model)));
}

/** Where a rollback would go now, or null if it would be refused. */
export function rollbackTarget(registry: ModelRegistry, model: ModelPlan): Promise<number | null> {
  return chosenVersion(registry, model).then(
    ({ version }) => version,
    (error: unknown) => (error instanceof UsageError ? null : Promise.reject(error as Error)),
  );
}

export const VERSION_STATES = ['live', 'replaced', 'rolled back', 'rejected', 'dropped'] as const;
export type VersionState = (typeof VERSION_STATES)[number];

/** A version goes live when it is trained unless it is worse, so one that the log never names was rejected. */
export function stateOf({ version, isLive, isDropped }: ModelVersion, log: Promotion[]): VersionState {
  if (isLive || isDropped) return isLive ? 'live' : 'dropped';
  const last = log.findLastIndex((entry) => entry.version === version);
  if (last < 0) return 'rejected';
  return log[last + 1]?.action === 'rolled back' ? 'rolled back' : 'replaced';
}

export async function liveVersion(registry: ModelRegistry, model: string): Promise<ModelVersion> {
  const live = await registry.live(model);
  if (!live) throw new NotFoundError(`The model ${model} has no live version yet. Run its pipeline first.`);
  return live;
}
