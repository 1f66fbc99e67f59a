import * as z from 'zod';
import type { Compilation } from '../compilation.js';
import type { CorePlan } from '../core-plan.js';
import { byName } from '../options.js';
import { alertOptions, compileAlerts, type AlertDefinition, type AlertPlan } from './alerts.js';
import { chainOptions, type ChainDefinition, type ChainPlan } from './chain.js';
import {
  compileDestinations,
  destinationOptions,
  type DestinationDefinition,
  type DestinationPlan,
} from './destinations.js';
import { compileSchedules, scheduleOptions, type SchedulePlan } from './schedules.js';
import { compileStream, streamOptions, type StreamDefinition, type StreamPlan } from './stream.js';
import type { ScheduleDefinition } from './timing.js';
import { compileWatch, watchOptions, type WatchDefinition, type WatchPlan } from './watch.js';

export type { AlertDefinition, ChainDefinition, ScheduleDefinition, StreamDefinition, WatchDefinition };

/** The options that run a pipeline unattended, raise alerts and send its rows on. */
export interface AutomationDefinition {
  /**
   * The Kafka topic that `headrace stream` consumes.
   * @default none
   */
  stream?: StreamDefinition;
  /** How `headrace watch` treats a folder. Any pipeline can be watched without this option. */
  watch?: WatchDefinition;
  /**
   * Cron schedules, by name.
   * @default none
   */
  schedules?: Record<string, ScheduleDefinition>;
  /** When it follows the pipelines that it reads. It does so without this option. */
  chain?: ChainDefinition;
  /**
   * Functions that get a table's changed rows after each publication, by name.
   * @default none
   */
  destinations?: Record<string, DestinationDefinition>;
  /**
   * Queries whose new rows raise alerts, by name.
   * @default none
   */
  alerts?: Record<string, AlertDefinition>;
  /**
   * Source freshness: for each source named, the hours without a new row after which an alert is raised.
   * @default no source is checked
   * @example
   * staleAfterHours: { sales: 26 }
   */
  staleAfterHours?: Record<string, number>;
}

export interface AutomationPlan {
  stream?: StreamPlan;
  watch: WatchPlan;
  schedules: SchedulePlan[];
  chain?: ChainPlan;
  destinations?: DestinationPlan[];
  alerts: AlertPlan[];
  staleAfterHours: Record<string, number>;
}

export const automationOptions = {
  stream: streamOptions.optional(),
  watch: watchOptions.prefault({}),
  schedules: byName(scheduleOptions).default({}),
  chain: chainOptions.optional(),
  destinations: byName(destinationOptions).default({}),
  alerts: byName(alertOptions).default({}),
  staleAfterHours: byName(z.number().positive()).default({}),
};

export async function compileAutomation(
  compilation: Compilation,
  {
    stream,
    watch,
    schedules,
    chain,
    destinations,
    alerts,
    staleAfterHours,
  }: z.output<z.ZodObject<typeof automationOptions>>,
  plan: CorePlan,
): Promise<AutomationPlan> {
  for (const name of Object.keys(staleAfterHours)) compilation.named(['staleAfterHours'], 'source', plan.sources, name);
  return {
    stream: stream && compileStream(compilation, stream, plan),
    watch: compileWatch(compilation, watch, plan),
    schedules: compileSchedules(compilation, schedules),
    chain,
    destinations: await compileDestinations(compilation, destinations, plan),
    alerts: await compileAlerts(compilation, alerts, plan),
    staleAfterHours,
  };
}
