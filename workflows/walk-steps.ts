import {
  ActivityCancellationType,
  CancellationScope,
  isCancellation,
  proxyActivities,
  proxyLocalActivities,
  type ActivityOptions,
} from '@temporalio/workflow';
import type { Activities } from '../activities/index.js';
import type { StepInput, StepResult } from '../activities/step-activity.js';
import type { StepActivityName } from '../activities/steps.js';
import type { Step, StepKind } from '../engine/plans/steps.js';
import { walkGraph } from '../engine/support/graph.js';

const ACTIVITY_OF: Record<StepKind, StepActivityName> = {
  ingest: 'ingest',
  merge: 'mergeBronze',
  clean: 'clean',
  build: 'buildTable',
  train: 'train',
  score: 'score',
  purge: 'purge',
  check: 'check',
  publish: 'publish',
};

/** Temporal limits the size of a summary. */
const MAX_LABEL_LENGTH = 200;

const optionsFor = (label: string, maximumAttempts = 10): ActivityOptions => ({
  activityId: label,
  summary: label,
  // A dead worker is noticed by its heartbeats; this limit only has to outlast honest work.
  startToCloseTimeout: '24 hours',
  heartbeatTimeout: '10 seconds',
  cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
  retry: { initialInterval: '500 milliseconds', maximumInterval: '8 seconds', maximumAttempts },
});

function call({ name, kind, target }: Step, input: Omit<StepInput, 'step'>, label = name): Promise<StepResult> {
  return proxyActivities<Activities>(optionsFor(label))[ACTIVITY_OF[kind]]({ ...input, step: name, target });
}

/** A step may ask to be shared: its parts then go to whichever workers are free, and it is called again to finish. */
async function perform(step: Step, input: Omit<StepInput, 'step'>): Promise<StepResult> {
  const { runId } = input;
  const result = await call(step, input);
  const count = result.parts;
  if (!count) return result;
  const callPart = (_: unknown, index: number): Promise<StepResult> =>
    call(step, { runId, part: { index, count } }, `${step.name}, part ${index + 1} of ${count}`);
  await Promise.all(Array.from({ length: count }, callPart));
  return call(step, { runId, partsDone: count });
}

/** It has one attempt, since publishing can copy the table itself, and then says what is wrong. */
function preload(runId: string, { target }: Step): Promise<unknown> {
  const step = `preload ${target}`;
  return proxyActivities<Activities>(optionsFor(step, 1))
    .preload({ runId, step, target })
    .catch(() => undefined);
}

/** `lost` means that its worker died or fell silent. */
type GroupEnding = 'committed' | 'refused' | 'lost';

/** Unless the steps are committed, each is then started by itself, with its own retries and errors. */
async function performGroup(runId: string, steps: Step[]): Promise<GroupEnding> {
  const members = steps.map(({ name, target = '' }) => ({ name, target }));
  const label = `build ${members.map(({ target }) => target).join(', ')}`.slice(0, MAX_LABEL_LENGTH);
  const show = (detail: string, index: number): Promise<string> =>
    proxyLocalActivities<Activities>({ summary: steps[index]!.name, startToCloseTimeout: '10 seconds' }).builtInGroup(
      detail,
    );
  try {
    const details = await proxyActivities<Activities>(optionsFor(label, 1)).buildTables(runId, members);
    if (!details) return 'refused';
    await Promise.all(details.map(show));
    return 'committed';
  } catch (error) {
    if (isCancellation(error)) throw error;
    return 'lost';
  }
}

/** Starts each step as soon as those before it are done. The first failure stops the others, and is thrown once they have. */
export async function walkSteps(runId: string, steps: Step[]): Promise<void> {
  const scope = new CancellationScope();
  const failures: unknown[] = [];
  // The histories of earlier releases fill none of these three, so they replay as they ran.
  const needless = new Set<string>();
  const groupOf = new Map<string, Promise<GroupEnding>>();
  const preloading: Promise<unknown>[] = [];

  const follow = (step: Step, { needlessSteps = [], stepGroups = [], preloads }: StepResult): void => {
    for (const name of needlessSteps) needless.add(name);
    if (preloads) preloading.push(preload(runId, step));
    for (const names of stepGroups.filter((group) => !group.some((name) => groupOf.has(name)))) {
      const group = performGroup(
        runId,
        names.map((name) => steps.find((each) => each.name === name)!),
      );
      // Its steps may fail for another reason before they get to wait for it.
      group.catch(() => {});
      for (const name of names) groupOf.set(name, group);
    }
  };
  const take = async (step: Step, [first]: (StepResult | undefined)[]): Promise<StepResult | undefined> => {
    const ending = groupOf.has(step.name) ? await groupOf.get(step.name) : undefined;
    if (needless.has(step.name) || ending === 'committed') return undefined;
    if (step.kind === 'publish' && preloading.length > 0) await Promise.all(preloading);
    const result = await perform(step, {
      runId,
      checkedFingerprint: first?.checkedFingerprint,
      earlierAttempts: ending === 'lost' ? 1 : undefined,
    });
    follow(step, result);
    return result;
  };
  const stopOthers = (error: unknown): void => {
    failures.push(error);
    scope.cancel();
  };
  await scope.run(async () => {
    await Promise.all(
      walkGraph<Step, StepResult | undefined>(steps, ({ after }) => after, take).map((result) =>
        result.catch(stopOthers),
      ),
    );
    if (preloading.length + groupOf.size > 0) await Promise.allSettled([...preloading, ...groupOf.values()]);
  });
  if (failures.length > 0) throw failures[0];
}
