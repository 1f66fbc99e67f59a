import { deliveryBacklog } from '../engine/alerts/alerts.js';
import { staleLimits } from '../engine/alerts/stale-sources.js';
import { maintainLake, type Maintenance } from '../engine/maintenance/maintain.js';
import { findGraph, graphOf, unfinishedRuns } from '../engine/runs/history.js';
import type { RunGraph } from '../engine/runs/run.js';
import { onStartRequest } from '../engine/runs/start-requests.js';
import { readSettings } from '../engine/settings.js';
import { openStore } from '../engine/store/store.js';
import { alertActivities, type AlertActivities } from './alerts.js';
import { groupActivities, type GroupActivities } from './groups.js';
import { lifecycleActivities, type LifecycleActivities } from './run-lifecycle.js';
import { scheduleActivities, type ScheduleActivities } from './schedules.js';
import { supervised, type StepActivity } from './step-activity.js';
import { stepActivities, type StepActivityName } from './steps.js';
import { streamActivities, type StreamActivities } from './streams.js';

export type Activities = Record<StepActivityName, StepActivity> & {
  maintain(): Promise<Maintenance>;
} & GroupActivities &
  LifecycleActivities &
  ScheduleActivities &
  AlertActivities;

/** The activities, on an open store. */
export interface ActivityHost {
  activities: Activities;
  streamActivities: StreamActivities;
  installationId: string;
  /** The runs that history has as queued or running, and has had for `seconds`. */
  unfinishedRuns(seconds: number): Promise<RunGraph[]>;
  hasPendingAlerts(): Promise<boolean>;
  hasStaleLimits(): Promise<boolean>;
  /** Calls `start` with each run that a command asks for. Gives a function that stops listening. */
  onRunRequest(start: (run: RunGraph) => Promise<void>): () => void;
  close(): Promise<void>;
}

export async function openActivities(databaseUrl: string): Promise<ActivityHost> {
  const store = await openStore(readSettings(), databaseUrl);
  // Attaching the lake takes a moment, which the first step need not wait for. A failure will show there.
  store.lake.withSession(undefined, () => Promise.resolve()).catch(() => {});
  return {
    activities: {
      ...stepActivities(store),
      maintain: () => supervised((signal) => maintainLake(store, store.settings.keepDays, signal)),
      ...groupActivities(store),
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
    onRunRequest: (start) => onStartRequest(store.database, async (id) => start(await findGraph(store.database, id))),
    close: store.close,
  };
}
