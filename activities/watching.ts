import { Context } from '@temporalio/activity';
import type { ReadSettings } from '../engine/parse/types.js';
import { followRun } from '../engine/runs/follow-run.js';
import { findLabel } from '../engine/runs/history.js';
import type { Run, RunLabel } from '../engine/runs/run.js';
import type { Store } from '../engine/lake/store/store.js';
import { messageOf } from '../engine/platform/support/errors.js';
import type { Arrivals } from '../engine/runs/watching/arrivals.js';
import type { Sighting } from '../engine/runs/watching/folder.js';
import { nextMove, recordWatchRun, rememberFiles, type NextMove } from '../engine/runs/watching/take-files.js';
import { supervised } from './supervised.js';

export interface Watch {
  pipeline: string;
  read: ReadSettings;
  arrivals: Arrivals;
  stopping: AbortSignal;
  onRun(run: Run, files: Sighting[]): Promise<void>;
  /** Told of a fault that will be tried again, and with none when it has passed. */
  onTrouble(message?: string): void;
}

export interface WatchActivities {
  /** Gives none when the watch is to end. */
  awaitFiles(): Promise<Sighting[]>;
  recordWatchRun(files: Sighting[]): Promise<{ run: RunLabel; files: Sighting[] }>;
  /** `followUpId` is the run that published the others, if the first review asked for one. */
  reviewWatchRun(runId: string, files: Sighting[], followUpId?: string): Promise<NextMove>;
}

export function watchActivities(store: Store, watch: Watch): WatchActivities {
  const { database } = store;
  // A share that is unmounted, or a Postgres that restarts, comes back: no fault here is final.
  const patiently = <T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> =>
    supervised(async (signal) => {
      try {
        const result = await work(signal);
        watch.onTrouble();
        return result;
      } catch (error) {
        watch.onTrouble(messageOf(error));
        throw new Error(messageOf(error), { cause: error });
      }
    });

  return {
    awaitFiles: () => patiently((signal) => watch.arrivals.next(AbortSignal.any([signal, watch.stopping]))),
    recordWatchRun: (arrived) =>
      patiently(async () => {
        const { workflowExecution, activityId } = Context.current().info;
        const key = `watch ${workflowExecution?.runId} ${activityId}`;
        const { id, files } = await recordWatchRun(store, watch.pipeline, watch.read, arrived, key);
        const run = await findLabel(database, id);
        watch.arrivals.dealtWith(arrived);
        return { run, files };
      }),
    reviewWatchRun: (runId, files, followUpId) =>
      patiently(async (signal) => {
        // The workflow does not wait for a run that a worker started before it could.
        const run = await followRun(database, runId, { signal });
        const last = followUpId ? await followRun(database, followUpId, { signal }) : run;
        const next = followUpId ? 'nothing' : nextMove(run, files);
        if (next === 'nothing') await rememberFiles(database, run, files, last);
        await watch.onRun(last, followUpId ? [] : files);
        return next;
      }),
  };
}
