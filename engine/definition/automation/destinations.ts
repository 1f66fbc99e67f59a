import * as z from 'zod';
import type { Compilation } from '../compilation.js';
import type { CorePlan } from '../core-plan.js';
import { nonEmpty, options } from '../options.js';

/** One batch of a table's changes. No key is in it twice. */
export interface Delivery<Row = Record<string, unknown>> {
  /** The new and changed rows, with all their columns. */
  upserted: Row[];
  /** The rows that have gone, with the columns of the table's key alone. */
  deleted: Partial<Row>[];
  /** A UUID. It is the same when this batch is sent again, and no other batch has it. */
  idempotencyKey: string;
}

/**
 * A function that gets a table's changed rows after each publication: in batches, in order and at least once.
 * @example destinations: { crm: { from: 'customers', send: ({ upserted, deleted }) => crm.sync(upserted, deleted) } }
 */
export interface DestinationDefinition<Row = Record<string, unknown>> {
  /** A table of this pipeline. It needs a key, and need not have `publish: true`. */
  from: string;
  /** The batch counts as delivered once this has returned, or its promise is fulfilled. Throw to get it again. */
  send(delivery: Delivery<Row>): unknown;
  /** Rows in one call, upserted and deleted together. From 1 to 10,000. @default 100 */
  batchSize?: number;
  /** For one call. @default 60 */
  timeoutSeconds?: number;
}

export const destinationOptions = options({
  from: nonEmpty,
  send: z.custom<DestinationDefinition['send']>(
    (value) => typeof value === 'function',
    'give a function of { upserted, deleted, idempotencyKey }',
  ),
  batchSize: z.int().min(1).max(10_000).default(100),
  timeoutSeconds: z.number().positive().max(86_400).default(60),
});

export interface DestinationPlan extends Omit<z.output<typeof destinationOptions>, 'send'> {
  name: string;
  /** The table's key, sorted. */
  key: string[];
  /** The key with its types, in words. Under another, the destination's rows could not be told again. */
  keyedBy: string;
}

const INTEGER = /^U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)$/;

export async function compileDestinations(
  compilation: Compilation,
  destinations: Record<string, z.output<typeof destinationOptions>>,
  plan: CorePlan,
): Promise<DestinationPlan[] | undefined> {
  const plans = Object.entries(destinations).map(([name, { from, batchSize, timeoutSeconds }]) => {
    const optionPath = ['destinations', name, 'from'];
    const table = compilation.named(optionPath, 'table', plan.tables, from);
    if (table.viewSql) throw compilation.errorAt(optionPath, `${from} is a view, which stores no rows. Name a table.`);
    if (table.key.length === 0)
      throw compilation.errorAt(
        optionPath,
        `${from} has no key, so nothing would say which row has changed or gone. Give it one, as in key: ['id'].`,
      );
    const key = table.key.toSorted();
    const typeOf = (column: string): string => compilation.column(optionPath, table.columns, column).type;
    const keyedBy = key.map((column) => `${column} ${typeOf(column).replace(INTEGER, 'INTEGER')}`).join(', ');
    return { name, from, key, keyedBy, batchSize, timeoutSeconds };
  });
  if (plans.length === 0) return undefined;
  await compilation.includeCode();
  return plans;
}
