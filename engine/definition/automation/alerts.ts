import { z } from 'zod';
import { fingerprint } from '../../support/fingerprint.js';
import type { Compilation } from '../compilation.js';
import { compileInlineQuery } from '../inline-query.js';
import { namesOf } from '../lookup.js';
import { options } from '../options.js';
import type { CorePlan } from '../pipeline.js';
import { describe } from '../query.js';

/** A query that is asked after each publication. Each row that it has never given before raises one alert. */
export interface AlertDefinition {
  /** A query on the pipeline's tables, or a `.sql` file with one. */
  query: string;
  /** The text for one row, in which `{column}` stands for that column's value. */
  message: string;
  /** The columns that tell a new row from one seen before. @default all of them */
  key?: string[];
  /** More new rows than this at once raise one summary instead. A first load always does. @default 100 */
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
