import {
  ActivityCancellationType,
  ActivityFailure,
  CancellationScope,
  executeChild,
  isCancellation,
  patched,
  proxyActivities,
  rootCause,
  workflowInfo,
} from '@temporalio/workflow';
import type { Activities } from '../activities/index.js';
import type { Closing } from '../activities/run-lifecycle.js';
import type { StepInput, StepResult } from '../activities/step-activity.js';
import type { StepActivityName } from '../activities/steps.js';
import type { Step, StepKind } from '../engine/plans/steps.js';
import type { Ending } from '../engine/runs/lifecycle.js';
import type { RunResult } from '../engine/runs/run.js';
import { walkGraph } from '../engine/support/graph.js';

export interface RunInput {
  runId: string;
  /** These two only label the workflow. Earlier releases left them out. */
  pipeline?: string;
  date?: string;
  /** Each after those that it waits for. */
  steps: Step[];
}

const ACTIVITY_OF: Record<StepKind | 'preload', StepActivityName> = {
  ingest: 'ingest',
  merge: 'mergeBronze',
  clean: 'clean',
  build: 'buildTable',
  train: 'train',
  score: 'score',
  purge: 'purge',
  check: 'check',
  preload: 'preload',
  publish: 'publish',
};

const { waitForTurn, finishRun, recordResetRun } = proxyActivities<Activities>({
  startToCloseTimeout: '10 seconds',
  // Temporal Cloud bills each attempt. A queued run asks again after about a tenth of the time that it has waited.
  retry: { initialInterval: '500 milliseconds', backoffCoefficient: 1.1, maximumInterval: '15 seconds' },
});

function call(
  { name, kind, target }: Omit<Step, 'kind'> & { kind: keyof typeof ACTIVITY_OF },
  input: Omit<StepInput, 'step'>,
  label = name,
): Promise<StepResult> {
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

/** If it fails, publishing copies the table itself, and says what is wrong. */
function preload(runId: string, step: Step): Promise<unknown> {
  return call({ ...step, name: `preload ${step.target}`, kind: 'preload' }, { runId }).catch(() => undefined);
}

/** Starts each step as soon as those before it are done. The first failure stops the others, and is thrown once they have. */
async function walk({ runId, steps }: RunInput): Promise<void> {
  const scope = new CancellationScope();
  const failures: unknown[] = [];
  // The histories of earlier releases name none, so they replay as they ran.
  const needless = new Set<string>();
  const preloading: Promise<unknown>[] = [];
  await scope.run(async () => {
    const results = walkGraph<Step, StepResult | undefined>(
      steps,
      ({ after }) => after,
      async (step, [first]) => {
        if (needless.has(step.name)) return undefined;
        if (step.kind === 'publish' && preloading.length > 0) await Promise.all(preloading);
        const result = await perform(runId, step, first?.checkedFingerprint);
        if (result.preloads) preloading.push(preload(runId, step));
        result.needlessSteps?.forEach((name) => needless.add(name));
        return result;
      },
    );
    const stopOthers = (error: unknown): void => {
      failures.push(error);
      scope.cancel();
    };
    await Promise.all(results.map((result) => result.catch(stopOthers)));
    if (preloading.length > 0) await Promise.all(preloading);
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

/** Does the run's steps, and records how it ended. */
async function runSteps(input: RunInput): Promise<{ closing?: Closing; failure?: unknown }> {
  const finish = (ending: Ending): Promise<Closing | undefined> =>
    CancellationScope.nonCancellable(() => finishRun(input.runId, ending, workflowInfo().runId));
  try {
    await waitForTurn(input.runId);
    await walk(input);
  } catch (failure) {
    const ending: Ending = isCancellation(failure)
      ? { status: 'cancelled' }
      : { status: 'failed', ...explain(failure) };
    return { closing: await finish(ending), failure };
  }
  return { closing: await finish({ status: 'completed' }) };
}

/** Whether this execution comes from a reset of a run that had ended already. A run that was still open just goes on. */
function isResetAfterEnd(closing: Closing | undefined): boolean {
  const { runId, firstExecutionRunId, unsafe } = workflowInfo();
  const isReset = runId !== firstExecutionRunId && closing?.endedBy !== runId;
  // A replay may be given other ids than the execution had, so the marker in its history decides.
  return (unsafe.isReplaying || isReset) && patched('reset-after-end');
}

/** Starts a recorded run and waits for its end. The run outlives the workflow that started it. */
export async function runAsChild(run: RunInput): Promise<RunResult | undefined> {
  try {
    return await executeChild(runPipeline, {
      workflowId: run.runId,
      workflowIdReusePolicy: 'REJECT_DUPLICATE',
      parentClosePolicy: 'ABANDON',
      args: [run],
      ...(run.pipeline && {
        memo: { pipeline: run.pipeline, date: run.date },
        staticSummary: `${run.pipeline} for ${run.date}`,
      }),
    });
  } catch (error) {
    // A worker starts any run that has been on record for a while.
    if ((error as Error).name !== 'WorkflowExecutionAlreadyStartedError') throw error;
    return undefined;
  }
}

/** One run of any pipeline. An ended run stays as history has it, so a reset of its workflow does the work as a new run. */
export async function runPipeline(input: RunInput): Promise<RunResult | undefined> {
  const { closing, failure } = await runSteps(input);
  if (isResetAfterEnd(closing))
    return CancellationScope.nonCancellable(async () =>
      runAsChild(await recordResetRun(input.runId, workflowInfo().runId)),
    );
  if (failure) throw failure as Error;
  return closing?.result;
}
