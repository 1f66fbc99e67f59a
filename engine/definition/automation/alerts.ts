import * as z from 'zod';
import { fingerprint } from '../../platform/support/fingerprint.js';
import type { Compilation } from '../compilation.js';
import type { CorePlan } from '../core-plan.js';
import { compileInlineQuery } from '../inline-query.js';
import { namesOf } from '../lookup.js';
import { options } from '../options.js';
import { describe } from '../query.js';

/**
 * A query that runs after each publication. Each row that it has never returned before raises one alert.
 *
 * @example
 * alerts: {
 *   big_order: { query: 'from orders where amount > 1000', key: ['id'], message: '{town} ordered {amount}' },
 * }
 */
export interface AlertDefinition {
  /** SQL on the pipeline's tables, or the name of a `.sql` file. It may return 100,000 rows at most. */
  query: string;
  /** The text for one row, in which `{column}` stands for that column's value. */
  message: string;
  /**
   * The columns that identify a row. Include a date to be alerted about the same thing again on another day.
   * @default all of the query's columns
   */
  key?: string[];
  /**
   * If more than this many rows are new at once, one summary is raised instead of an alert for each. The first load
   * always raises a summary. From 0 to 10,000 rows.
   * @default 100
   */
  summaryAbove?: number;
}

export interface AlertPlan {
  name: string;
  sql: string;
  /** The tables that it reads. */
  inputs: string[];
  message: string;
  key: string[];
  summaryAbove: number;
  /** Changes when rows seen before would no longer be recognised. */
  fingerprint: string;
}

export const PLACEHOLDER = /\{(\w+)\}/g;

export const alertOptions = options({
  query: z.string().min(1),
  message: z.string().min(1),
  key: z.array(z.string()).min(1).optional(),
  summaryAbove: z.int().min(0).max(10_000).default(100),
});

export async function compileAlerts(
  compilation: Compilation,
  alerts: Record<string, z.output<typeof alertOptions>>,
  plan: CorePlan,
): Promise<AlertPlan[]> {
  const plans: AlertPlan[] = [];
  for (const [name, { query: text, message, key: declaredKey, summaryAbove }] of Object.entries(alerts)) {
    const optionPath = ['alerts', name];
    const query = await compileInlineQuery(compilation, optionPath, text, namesOf(plan.tables));
    const columns = await describe(compilation.session, query);
    const key = declaredKey ?? namesOf(columns);
    for (const part of key) compilation.column([...optionPath, 'key'], columns, part);
    for (const [, part = ''] of message.matchAll(PLACEHOLDER))
      compilation.column([...optionPath, 'message'], columns, part);
    const { sql, reads: inputs, canonical } = query;
    plans.push({ name, sql, inputs, message, key, summaryAbove, fingerprint: fingerprint([canonical, key]) });
  }
  return plans;
}
