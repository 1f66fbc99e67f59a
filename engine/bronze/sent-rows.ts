import type { SourcePlan } from '../definition/source.js';
import { columnsNamed, keyDigestSql, rowDigestSql } from '../parse/row-digest.js';
import { isDeleteSql, typedColumnsSql } from '../parse/values/typed-rows.js';
import { bronzeByParseSettings, typedRows, type ParseGroup } from './bronze-rows.js';
import { amongBatches, type LedgerEntry } from '../lake/ledger.js';
import { lakeTable, QUARANTINE } from '../lake/names.js';
import { identifier, literal } from '../platform/support/sql.js';

/** The group of every row in a source whose snapshots are of everything. */
export const ONE_GROUP = `'00000000-0000-0000-0000-000000000000'::uuid`;

export const groupSql = (source: SourcePlan): string =>
  source.replaceBy ? rowDigestSql(columnsNamed(source, source.replaceBy)) : ONE_GROUP;

/**
 * The likely keys of rows that have too many or too few fields. A stray separator shifts what follows it, so a key near
 * the end of a row is counted from there.
 */
function misshapenKeysSql(pipeline: string, source: SourcePlan, { reading, entries }: ParseGroup): string {
  const separator = `\\x{${reading.separator.charCodeAt(0).toString(16)}}`;
  const field = `("(?:[^"]|"")*"|[^${separator}]*)${separator}`;
  const width = reading.columns.length;
  const texts = reading.columns.map(({ column }, index) => {
    const shift = index * 2 < width ? '0' : `greatest(len(_fields) - ${width}, 0)`;
    return `replace(trim(_fields[${index + 1} + ${shift}], '"'), '""', '"') as ${identifier(column)}`;
  });
  const rows = `(select _batch, _line, ${texts.join(', ')} from (
    select batch as _batch, line as _line, regexp_extract_all(raw || ${literal(reading.separator)}, ${literal(field)}, 1) as _fields
    from ${lakeTable(pipeline, QUARANTINE)} where ${amongBatches('batch', entries)} and stage = 'shape'))`;
  return `select _batch, _line, ${keyDigestSql(source)}, null, null, true from (${typedColumnsSql(source, source.key, reading, rows)})`;
}

/**
 * A query for what `entries` say of each row. It needs `_batches`, from `batchOrderSql`, and gives:
 * - `_id`, which stands for the key, and `_digest`, for the values; that is null for a deletion
 * - `_group`, within which a snapshot deletes
 * - `_is_rejected`: the row is in quarantine, and all it says is that its key still exists
 * - `_batch`, `_line`, `_delivery`, `_order` and `_is_new`
 *
 * With `only`, a relation that has some of bronze's rows, the others are left out.
 */
export function sentRowsSql(
  pipeline: string,
  source: SourcePlan,
  entries: readonly LedgerEntry[],
  only?: string,
): string {
  const { key, mode, columns } = source;
  const isKeyed = key.length > 0;
  const keepsRejects = isKeyed && mode === 'snapshot';
  const selects = [
    `select _batch, _line, ${isKeyed ? keyDigestSql(source) : 'null'} as _id,
       case when not ${isDeleteSql(source)} then ${rowDigestSql(columns)} end as _digest,
       case when _cause is null then ${groupSql(source)} end as _group, _cause is not null as _is_rejected
     from ${typedRows(pipeline, source, entries, only)} ${keepsRejects ? '' : 'where _cause is null'}`,
    ...bronzeByParseSettings(
      pipeline,
      source.name,
      keepsRejects ? entries.filter((entry) => entry.rows_quarantined > 0) : [],
    ).map((alike) => misshapenKeysSql(pipeline, source, alike)),
  ];
  const rows = `(select r.*, _delivery, _offset + _line as _order, _is_new, _is_log
    from (${selects.join(' union all ')}) r join _batches using (_batch))`;
  if (isKeyed) {
    return `from ${rows} qualify row_number() over (
      partition by _id, _delivery, if(_is_log, _order, 0) order by if(_is_rejected, -1, _order) desc) = 1`;
  }
  // A log's lines count on from batch to batch, and maintenance merges its batches.
  const identity =
    mode === 'append'
      ? ['if(_is_log, 0, _batch)', '_line']
      : ['_digest', 'row_number() over (partition by _delivery, _digest order by _order)'];
  return `select * replace (${rowDigestSql([], ...identity)} as _id) from ${rows}`;
}
