import { namesOf, tableOf } from '../../definition/lookup.js';
import { exposeTables, rowsOf } from '../../lake/relations.js';
import { keyShare, tableRanges, type RowRanges } from '../../lake/shares.js';
import type { TableWriter } from '../../lake/table-writer.js';
import { writeTotals } from '../../lake/totals-table.js';
import { sum } from '../../platform/support/collections.js';
import { identifier } from '../../platform/support/sql.js';
import { shaped } from '../../sql/by-key.js';
import { divideQuery, keyValues, type Cut } from '../../sql/divide.js';
import { totalsSignature } from '../../sql/kept-totals.js';
import { keepsKeyUnique } from './follow-changes.js';
import type { Division } from './materialization.js';
import { analysisOf } from './query-analysis.js';

/** Sums over fewer, larger groups cost little more than the scan that each part would repeat, and their totals are kept. */
const MAX_ROWS_PER_GROUP = 20;
/** With fewer values, some parts would have all the work. */
const MIN_VALUES = 32;

/** For the table of a query that is new, or defined anew. */
export async function divisionOfQuery(writer: TableWriter, sql: string): Promise<Division | undefined> {
  const { context, table, state, inputSizes: sizes } = writer;
  const { plan, session } = context;
  if (writer.base || table.outsideRead) return undefined;
  const analysis = await analysisOf(plan, table, sql);
  if ('obstacle' in analysis) return undefined;
  const query = divideQuery(analysis.root, sizes);
  if (!query) return undefined;

  const largest = query.cuts.toSorted((a, b) => sizes[b.table.name]! - sizes[a.table.name]!)[0]!;
  const rows = sizes[largest.table.name]!;
  const isByKey = largest.key.length > 0;
  const hasTotals = isByKey && analysis.totals.length > 0;
  const ranges = new Map<Cut, RowRanges>();
  for (const cut of isByKey ? [] : query.cuts)
    ranges.set(cut, await tableRanges(context, tableOf(plan, cut.table.name)));
  return {
    rows,
    by: namesOf(largest.key),
    basis: [...ranges.values()].map(({ ids }) => ids),
    async pays() {
      if (!isByKey) return true;
      const { values } = await session.one<{ values: number }>(
        `select approx_count_distinct(hash(${keyValues(largest).join(', ')})) as "values" from ${rowsOf(context, largest.table.name)}`,
      );
      return values >= (hasTotals ? rows / MAX_ROWS_PER_GROUP : MIN_VALUES);
    },
    async rowsOf(part) {
      await exposeTables(context, table.inputs);
      const shareOf = (cut: Cut): string =>
        ranges.get(cut)?.of(part) ?? keyShare(identifier(cut.table.name), keyValues(cut), part);
      return shaped(table, query.sql(shareOf));
    },
    async finish() {
      // On record as too many to keep, so that the next refresh goes by key and does not start over to count them.
      const unkept = hasTotals
        ? { signature: totalsSignature(analysis.totals), columns: [], inputRows: sum(Object.values(sizes)) }
        : undefined;
      const totals = await writeTotals(context, table.name, state?.totals, unkept);
      return { totals, checkKey: !keepsKeyUnique(analysis, table) };
    },
  };
}
