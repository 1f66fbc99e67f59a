import type { ModelPlan } from '../definition/model.js';
import { NotFoundError, UsageError } from '../platform/support/errors.js';
import type { ModelRegistry, ModelVersion } from './registry.js';

/** A user's choice of the live version, which a run carries out. */
export interface VersionChoice {
  model: string;
  version: number;
  action: 'promoted' | 'rolled back';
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

export async function choosePromotion(
  registry: ModelRegistry,
  model: ModelPlan,
  version: number,
): Promise<VersionChoice> {
  const { isDropped, parameters } = await findVersion(registry, model.name, version);
  const name = `Version ${version} of ${model.name}`;
  if (isDropped)
    throw new UsageError(`${name} was trained on generated sample data, and was dropped with it. Choose a later one.`);
  if (!predictsSame(parameters, model)) {
    throw new UsageError(
      `${name} predicts ${parameters.label.name} as it was defined then, not as it is now. Choose a later one.`,
    );
  }
  return { model: model.name, version, action: 'promoted' };
}

/** The version that was live before this one. Rolling back again goes further back, not to and fro. */
export async function chooseRollback(registry: ModelRegistry, model: ModelPlan): Promise<VersionChoice> {
  let trail: (number | null)[] = [];
  for (const { action, version } of await registry.promotions(model.name)) {
    if (action === 'dropped') trail = [];
    else if (action === 'rolled back') trail.pop();
    else trail.push(version);
  }
  const previous = trail.at(-2);
  if (!previous)
    throw new UsageError(`No earlier version of ${model.name} has been live, so there is nothing to roll back to.`);
  return { ...(await choosePromotion(registry, model, previous)), action: 'rolled back' };
}

export async function liveVersion(registry: ModelRegistry, model: string): Promise<ModelVersion> {
  const live = await registry.live(model);
  if (!live) throw new NotFoundError(`The model ${model} has no live version yet. Run its pipeline first.`);
  return live;
}
