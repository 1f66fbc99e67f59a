import type { SourcePlan } from '../definition/source.js';
import { typedColumnsSql, typedRowsSql } from '../parse/values/typed-rows.js';
import type { ParseSettings } from '../parse/types.js';
import { groupBy } from '../platform/support/collections.js';
import { amongBatches, type LedgerEntry } from '../lake/ledger.js';
import { bronzeName, lakeTable, QUARANTINE } from '../lake/names.js';
import { recentRows, type SnapshotReader } from '../lake/recent-rows.js';

/** Batches whose files were read in the same way, and so can share one query. */
export interface ParseGroup {
  reading: ParseSettings;
  entries: LedgerEntry[];
  /** Their bronze rows, to put after `from`. */
  rows: string;
}

const rowsOf = (relation: string, entries: readonly LedgerEntry[]): string =>
  `(from ${relation} where ${amongBatches('_batch', entries)})`;

export function bronzeByParseSettings(pipeline: string, source: string, entries: readonly LedgerEntry[]): ParseGroup[] {
  const parsed = new Map(
    [...new Set(entries.map(({ reading }) => reading))].map((text) => [text, JSON.parse(text) as ParseSettings]),
  );
  const readingOf = ({ reading }: LedgerEntry): ParseSettings => parsed.get(reading)!;
  // Which columns are canonical differs from day to day. A query for each such difference would cost more than it saves.
  const groups = groupBy(entries, (entry) => JSON.stringify({ ...readingOf(entry), canonical: undefined }));
  return [...groups.values()].map((alike) => {
    const first = readingOf(alike[0]!);
    const canonical = first.canonical?.filter((mark) =>
      alike.every((entry) => readingOf(entry).canonical?.includes(mark)),
    );
    return {
      reading: { ...first, canonical },
      entries: alike,
      rows: rowsOf(lakeTable(pipeline, bronzeName(source)), alike),
    };
  });
}

const unionOf = (queries: string[]): string => `(${queries.map((query) => `(${query})`).join(' union all ')})`;

/** `_batch`, `_line` and `cause` of the rows of `entries` that are in quarantine. Undefined if none is. */
export function rejectedRows(pipeline: string, entries: readonly LedgerEntry[]): string | undefined {
  const withRejects = entries.filter((entry) => entry.rows_quarantined > 0);
  if (withRejects.length === 0) return undefined;
  return `(select batch as _batch, line as _line, cause as _rejection from ${lakeTable(pipeline, QUARANTINE)}
    where ${amongBatches('batch', withRejects)})`;
}

function typedGroups(pipeline: string, source: SourcePlan, groups: ParseGroup[]): string {
  const typed = unionOf(groups.map(({ reading, rows }) => typedRowsSql(source, reading, rows)));
  // Quarantine alone says which stored rows are rejected. It knows of duplicates too, and is cheaper than judging again.
  const rejected = rejectedRows(
    pipeline,
    groups.flatMap(({ entries }) => entries),
  );
  if (!rejected) return `(select * replace (null::varchar as _cause) from ${typed})`;
  return `(select * exclude (_rejection) replace (_rejection as _cause)
    from ${typed} left join ${rejected} using (_batch, _line))`;
}

/** The bronze rows of `entries` that are in `lines`, a relation with `_batch` and `_line`. */
export function bronzeAmong(pipeline: string, source: string, entries: readonly LedgerEntry[], lines: string): string {
  return `(from ${rowsOf(lakeTable(pipeline, bronzeName(source)), entries)} semi join ${lines} _lines using (_batch, _line))`;
}

/**
 * The rows of at least one batch, typed as the source is defined now. See `typedRowsSql` for its columns. With `only`, a
 * relation that has some of bronze's rows, no other row is typed.
 */
export function typedRows(
  pipeline: string,
  source: SourcePlan,
  entries: readonly LedgerEntry[],
  only?: string,
): string {
  const groups = bronzeByParseSettings(pipeline, source.name, entries).map((group) =>
    only ? { ...group, rows: rowsOf(only, group.entries) } : group,
  );
  return typedGroups(pipeline, source, groups);
}

/** The same for batches that are committed. It is quicker for new ones, whose files it reads directly. */
export async function committedTypedRows(
  reader: SnapshotReader,
  source: SourcePlan,
  entries: LedgerEntry[],
): Promise<string> {
  const table = { schema: reader.plan.name, name: bronzeName(source.name) };
  const groups = bronzeByParseSettings(reader.plan.name, source.name, entries);
  for (const group of groups) {
    // A batch without rows has no file, so only the table is sure to have its columns.
    if (!group.entries.some((entry) => entry.rows_accepted > 0)) continue;
    const first = group.entries.reduce((least, { batch }) => Math.min(least, batch), Infinity);
    group.rows = rowsOf(await recentRows(reader, table, '_batch', first - 1), group.entries);
  }
  return typedGroups(reader.plan.name, source, groups);
}

/** Some typed columns of the accepted rows of at least one batch, with `_batch` and `_line`. */
export function acceptedColumns(
  pipeline: string,
  source: SourcePlan,
  entries: readonly LedgerEntry[],
  names: readonly string[],
): string {
  const groups = bronzeByParseSettings(pipeline, source.name, entries);
  const typed = unionOf(groups.map(({ reading, rows }) => typedColumnsSql(source, names, reading, rows)));
  const rejected = rejectedRows(pipeline, entries);
  return rejected ? `(from ${typed} anti join ${rejected} using (_batch, _line))` : typed;
}
