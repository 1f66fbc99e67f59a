import type { TablePlan } from '../definition/table.js';
import type { Changes } from '../lake/changes.js';
import { groupBy } from '../platform/support/collections.js';
import { adjustedTotals, changedTotals, readBesideTotals } from './adjust-totals.js';
import type { Analysis } from './analyse.js';
import { chooseFilterColumns, filterColumnsBeneath, type FilterColumns } from './by-key.js';
import type { InputChanges } from './narrowing.js';
import { Unprovable } from './relation.js';
import { DRY_RUN } from './scratch.js';
import type { Totals } from './totals.js';

type Shape = Pick<TablePlan, 'columns' | 'key'>;

const ANY_CHANGE: Changes = { all: '', rows: '', removed: '', previous: '', current: '', unchangedOf: () => '' };

/** Stands for changes to `inputs`, to see what can be proved before there are any. */
export const supposedChanges = (inputs: readonly string[]): InputChanges =>
  new Map(inputs.map((name) => [name, ANY_CHANGE]));

/** What `work` gives, or the reason that it cannot be proved. */
export async function orReason<T>(work: Promise<T>): Promise<T | string> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof Unprovable) return error.message;
    throw error;
  }
}

export const fullRefreshLabel = (reason: string): string => `full refresh: ${reason}`;
export const AGGREGATE_LABEL = 'incremental aggregate';

export const LIMIT_LABEL = 'incremental beneath its limit';

export function byKeyLabel(table: Shape, columns: FilterColumns): string {
  return `incremental by ${columns.map((at) => table.columns[at]!.name).join(', ') || 'row'}`;
}

/** Why totals cannot be adjusted for `changes`, if they cannot. */
export async function totalsObstacle(totals: Totals[], changes: InputChanges): Promise<string | undefined> {
  const adjust = async (each: Totals): Promise<string> =>
    adjustedTotals(each, { kept: '', changed: await changedTotals(each, changes, DRY_RUN) }, changes, DRY_RUN);
  const result = await orReason(Promise.all(totals.map(adjust)));
  return typeof result === 'string' ? result : undefined;
}

/** How a large table follows a small change to `input`, in words, and whether that is incrementally. */
async function strategyFor(
  { root, totals, beneath }: Extract<Analysis, { root: unknown }>,
  table: Shape,
  input: string,
): Promise<{ label: string; isIncremental: boolean }> {
  const changes = supposedChanges([input]);
  const keyFilter = await orReason(chooseFilterColumns(root, table, changes));
  const byKey = typeof keyFilter === 'string' ? undefined : byKeyLabel(table, keyFilter);
  const isSummed = !readBesideTotals(root, totals).includes(input) && !(await totalsObstacle(totals, changes));
  const aggregate = isSummed && AGGREGATE_LABEL;
  const both = aggregate && byKey && `${aggregate}, or ${byKey.replace('incremental ', '')} if groups are many`;
  const label = both || aggregate || byKey;
  if (label) return { label, isIncremental: true };
  if (beneath && typeof (await orReason(filterColumnsBeneath(beneath, changes))) !== 'string')
    return { label: LIMIT_LABEL, isIncremental: true };
  return { label: fullRefreshLabel(keyFilter as string), isIncremental: false };
}

/** The inputs whose changes a large table can follow. */
export async function followedInputs(analysis: Analysis, table: Shape): Promise<string[]> {
  if ('obstacle' in analysis) return [];
  const inputs = [];
  for (const input of analysis.root.reads)
    if ((await strategyFor(analysis, table, input)).isIncremental) inputs.push(input);
  return inputs;
}

/** How a large table follows a small change to each of `inputs`, in words. */
export async function explainStrategy(analysis: Analysis, table: Shape, inputs: readonly string[]): Promise<string> {
  if ('obstacle' in analysis) return fullRefreshLabel(analysis.obstacle);
  const labels = new Map<string, string>();
  for (const input of inputs.filter((name) => analysis.root.reads.includes(name)))
    labels.set(input, (await strategyFor(analysis, table, input)).label);
  const groups = [...groupBy([...labels.keys()], (input) => labels.get(input)!)];
  if (groups.length === 0) return fullRefreshLabel('it reads no table that changes');
  return groups.map(([label, names]) => (groups.length > 1 ? `for ${names.join(', ')}, ${label}` : label)).join('; ');
}
