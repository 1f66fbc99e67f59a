import { deliveryBacklog } from '../engine/alerts/alerts.js';
import { staleLimits } from '../engine/alerts/stale-sources.js';
import { findRun, graphOf, unfinishedRuns } from '../engine/runs/history.js';
import { onStartRequest } from '../engine/runs/start-requests.js';
import { readSettings } from '../engine/settings.js';
import { openStore } from '../engine/store/store.js';
import { alertActivities, type AlertActivities } from './alerts.js';
import { buildTableActivity } from './build-table.js';
import { checkActivity } from './check.js';
import { cleanActivity } from './clean.js';
import { ingestActivity } from './ingest.js';
import { maintainActivity, type MaintainActivity } from './maintain.js';
import { mergeBronzeActivity } from './merge-bronze.js';
import { publishActivity } from './publish.js';
import { lifecycleActivities, type LifecycleActivities } from './run-lifecycle.js';
import { scheduleActivities, type ScheduleActivities } from './schedules.js';
import { scoreActivity } from './score.js';
import type { StepActivity } from './step-activity.js';
import { streamActivities, type StreamActivities } from './streams.js';
import { trainActivity } from './train.js';

export type StepActivityName =
  'ingest' | 'mergeBronze' | 'clean' | 'buildTable' | 'train' | 'score' | 'check' | 'publish';
export type Activities = Record<StepActivityName, StepActivity> & { maintain: MaintainActivity } & LifecycleActivities &
  ScheduleActivities &
  AlertActivities;

/** The activities, on an open store. */
export interface ActivityHost {
  activities: Activities;
  streamActivities: StreamActivities;
  installationId: string;
  /** The runs that history has as queued or running, and has had for `seconds`. */
  unfinishedRuns(seconds: number): Promise<ReturnType<typeof graphOf>[]>;
  hasPendingAlerts(): Promise<boolean>;
  hasStaleLimits(): Promise<boolean>;
  /** Calls `start` with each run that a command asks for. Gives a function that stops listening. */
  onRunRequest(start: (run: ReturnType<typeof graphOf>) => Promise<void>): () => void;
  close(): Promise<void>;
}

export async function openActivities(databaseUrl: string): Promise<ActivityHost> {
  const store = await openStore(readSettings(), databaseUrl);
  // Attaching the lake takes a moment, which the first step need not wait for. A failure will show there.
  store.lake.withSession(undefined, () => Promise.resolve()).catch(() => {});
  return {
    activities: {
      ingest: ingestActivity(store),
      mergeBronze: mergeBronzeActivity(store),
      clean: cleanActivity(store),
      buildTable: buildTableActivity(store),
      train: trainActivity(store),
      score: scoreActivity(store),
      check: checkActivity(store),
      publish: publishActivity(store),
      maintain: maintainActivity(store),
      ...lifecycleActivities(store),
      ...scheduleActivities(store),
      ...alertActivities(store),
    },
    streamActivities: streamActivities(store),
    installationId: store.installationId,
    async unfinishedRuns(seconds) {
      const runs = await unfinishedRuns(store.database);
      return runs.filter(({ createdAt }) => Date.now() - Date.parse(createdAt) > seconds * 1000).map(graphOf);
    },
    hasPendingAlerts: async () => (await deliveryBacklog(store.database)).pending > 0,
    hasStaleLimits: async () => (await staleLimits(store.database)).length > 0,
    onRunRequest: (start) =>
      onStartRequest(store.database, async (id) => start(graphOf(await findRun(store.database, id)))),
    close: store.close,
  };
}
