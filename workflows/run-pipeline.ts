import {
  ActivityCancellationType,
  ActivityFailure,
  CancellationScope,
  isCancellation,
  proxyActivities,
  rootCause,
} from '@temporalio/workflow';
import type { Activities } from '../activities/index.js';
import type { StepInput, StepResult } from '../activities/step-activity.js';
import type { StepActivityName } from '../activities/steps.js';
import type { Step, StepKind } from '../engine/plans/steps.js';
import { walkGraph } from '../engine/support/graph.js';

export interface RunInput {
  runId: string;
  /** Each after those that it waits for. */
  steps: Step[];
}

const ACTIVITY_OF: Record<StepKind, StepActivityName> = {
  ingest: 'ingest',
  merge: 'mergeBronze',
  clean: 'clean',
  build: 'buildTable',
  train: 'train',
  score: 'score',
  check: 'check',
  publish: 'publish',
};

const { waitForTurn, finishRun } = proxyActivities<Activities>({
  startToCloseTimeout: '10 seconds',
  retry: { initialInterval: '500 milliseconds', backoffCoefficient: 1 },
});

function call({ name, kind, target }: Step, input: Omit<StepInput, 'step'>, label = name): Promise<StepResult> {
  const activities = proxyActivities<Activities>({
    activityId: label,
    summary: label,
    // A dead worker is noticed by its heartbeats; this limit only has to outlast honest work.
    startToCloseTimeout: '24 hours',
    heartbeatTimeout: '10 seconds',
    cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
    retry: { initialInterval: '500 milliseconds', maximumInterval: '8 seconds', maximumAttempts: 10 },
  });
  return activities[ACTIVITY_OF[kind]]({ ...input, step: name, target });
}

/** A step may ask to be shared: its parts then go to whichever workers are free, and it is called again to finish. */
async function perform(runId: string, step: Step, checkedFingerprint: string | undefined): Promise<StepResult> {
  const result = await call(step, { runId, checkedFingerprint });
  const count = result.parts;
  if (!count) return result;
  const callPart = (_: unknown, index: number): Promise<StepResult> =>
    call(step, { runId, part: { index, count } }, `${step.name}, part ${index + 1} of ${count}`);
  await Promise.all(Array.from({ length: count }, callPart));
  return call(step, { runId, partsDone: count });
}

/** Starts each step as soon as those before it are done. The first failure stops the others, and is thrown once they have. */
async function walk({ runId, steps }: RunInput): Promise<void> {
  const scope = new CancellationScope();
  const failures: unknown[] = [];
  await scope.run(async () => {
    const results = walkGraph<Step, StepResult>(
      steps,
      ({ after }) => after,
      (step, [first]) => perform(runId, step, first?.checkedFingerprint),
    );
    const stopOthers = (error: unknown): void => {
      failures.push(error);
      scope.cancel();
    };
    await Promise.all(results.map((result) => result.catch(stopOthers)));
  });
  if (failures.length > 0) throw failures[0];
}

function explain(error: unknown): { error: string; step?: string } {
  if (!(error instanceof ActivityFailure)) return { error: String(error) };
  const cause = rootCause(error) ?? error.message;
  const gaveUp = error.retryState === 'MAXIMUM_ATTEMPTS_REACHED';
  return {
    step: error.activityId?.split(',')[0],
    error: gaveUp ? `${error.activityId} kept failing: ${cause}` : cause,
  };
}

/** One run of any pipeline. */
export async function runPipeline(input: RunInput): Promise<void> {
  try {
    await waitForTurn(input.runId);
    await walk(input);
  } catch (error) {
    await CancellationScope.nonCancellable(() =>
      finishRun(input.runId, isCancellation(error) ? { status: 'cancelled' } : { status: 'failed', ...explain(error) }),
    );
    throw error;
  }
  await CancellationScope.nonCancellable(() => finishRun(input.runId, { status: 'completed' }));
}
