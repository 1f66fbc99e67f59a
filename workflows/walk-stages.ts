import { ActivityCancellationType, CancellationScope, proxyActivities } from '@temporalio/workflow';
import type { StageActivities, StageInput, StageResult } from '../activities/stages.js';
import type { Stage } from '../engine/runs/plan/stages.js';
import type { StepKind } from '../engine/runs/plan/steps.js';
import { walkGraph } from '../engine/platform/support/graph.js';
import type { RunLabel } from '../engine/runs/run.js';
import { dispatcherFor, type Dispatch, type Routing } from './share-workers.js';

const ACTIVITY_OF: Record<Stage['kind'], keyof StageActivities> = {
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

function activitiesFor(label: string, routing: Routing): StageActivities {
  return proxyActivities<StageActivities>({
    ...routing,
    activityId: label,
    summary: label,
    // A dead worker is noticed by its heartbeats; this limit only has to outlast honest work.
    startToCloseTimeout: '24 hours',
    heartbeatTimeout: '10 seconds',
    cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
    retry: { initialInterval: '500 milliseconds', maximumInterval: '8 seconds', maximumAttempts: 10 },
  });
}

/** A stage may ask to be shared: its parts then go to whichever workers are free, and it is called again to finish. */
async function perform(dispatch: Dispatch, stage: Stage, input: Omit<StageInput, 'steps'>): Promise<StageResult> {
  const { runId } = input;
  const { name, kind, steps } = stage;
  const call = (given: typeof input, label = name): Promise<StageResult> =>
    dispatch((routing) => {
      // An eager activity goes straight to the worker that runs the workflow, which would then build most tables.
      const activities = activitiesFor(label, { ...routing, allowEagerDispatch: kind !== 'build' });
      return activities[ACTIVITY_OF[kind]]({ ...given, steps });
    }, given.part !== undefined);
  const result = await call(input);
  const count = result.parts;
  if (!count) return result;
  const callPart = (_: unknown, index: number): Promise<StageResult> =>
    call({ runId, part: { index, count } }, `${name}, part ${index + 1} of ${count}`);
  await Promise.all(Array.from({ length: count }, callPart));
  return call({ runId, partsDone: count });
}

const stageOf = (name: string, kind: StepKind): Stage => ({ name, kind, steps: [{ name }], after: [] });

/**
 * Loads bronze, whose merge plans the other stages, and starts each of those as soon as the ones before it are done. The
 * first failure stops the others, and is thrown once they have.
 */
export async function walkStages({ runId, pipeline }: RunLabel): Promise<void> {
  const dispatch = dispatcherFor(pipeline);
  await perform(dispatch, stageOf('ingest', 'ingest'), { runId });
  const { stages = [] } = await perform(dispatch, stageOf('bronze merge', 'merge'), { runId });

  const scope = new CancellationScope();
  const failures: unknown[] = [];
  const take = (stage: Stage, [first]: (StageResult | undefined)[]): Promise<StageResult> =>
    perform(dispatch, stage, { runId, checkedFingerprint: first?.checkedFingerprint });
  const stopOthers = (error: unknown): void => {
    failures.push(error);
    scope.cancel();
  };
  await scope.run(() =>
    Promise.all(walkGraph(stages, ({ after }) => after, take).map((result) => result.catch(stopOthers))),
  );
  if (failures.length > 0) throw failures[0];
}
