import * as z from 'zod';
import type { Compilation } from '../compilation.js';
import type { CorePlan } from '../core-plan.js';
import { options } from '../options.js';

/**
 * How `headrace watch` treats the files that arrive in a folder.
 *
 * @example
 * watch: { source: 'orders', show: ['dm_orders_by_town'], quietSeconds: 2 }
 */
export interface WatchDefinition {
  /**
   * The source that the folder's files belong to.
   * @default for each file, the source whose columns it matches
   */
  source?: string;
  /**
   * Published tables to print after each file.
   * @default the row count of every published table
   */
  show?: string[];
  /**
   * The seconds for which a file must stay unchanged before it is ingested. One that was seen growing, or that ends in
   * the middle of a row, waits ten times as long.
   * @default 0.3
   */
  quietSeconds?: number;
}

export interface WatchPlan extends WatchDefinition {
  show: string[];
  quietSeconds: number;
}

export const watchOptions = options({
  source: z.string().optional(),
  show: z.array(z.string()).default([]),
  quietSeconds: z.number().positive().default(0.3),
});

export function compileWatch(compilation: Compilation, watch: WatchPlan, plan: CorePlan): WatchPlan {
  if (watch.source !== undefined) compilation.named(['watch', 'source'], 'source', plan.sources, watch.source);
  const published = plan.tables.filter(({ publish }) => publish);
  for (const name of watch.show) compilation.named(['watch', 'show'], 'published table', published, name);
  return watch;
}
