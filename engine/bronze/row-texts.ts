import type { SourcePlan } from '../definition/source.js';
import { fileColumns } from '../parse/values/typed-rows.js';
import { bronzeByParseSettings, rejectedRows } from './bronze-rows.js';
import type { LedgerEntry } from '../lake/ledger.js';
import { literal } from '../platform/support/sql.js';

// Most rows of a full export arrive with exactly the text that they had before. A digest of that text finds them at a
// quarter of the cost of typing them and comparing their values.

export const comparesTexts = ({ mode, key, replaceBy, deleteWhen, followsDeletions }: SourcePlan): boolean =>
  mode === 'snapshot' && key.length > 0 && !replaceBy && !deleteWhen && !followsDeletions;

/**
 * A query for `_batch`, `_line` and `_text` of every row of `entries`. Rows with equal `_text` have equal values; it is
 * null for a rejected row. Should DuckDB change its sort keys, stored digests only stop matching, and values are compared.
 */
export function rowTextsSql(pipeline: string, source: SourcePlan, entries: readonly LedgerEntry[]): string {
  const selects = bronzeByParseSettings(pipeline, source.name, entries).map(({ reading, rows }) => {
    const columns = fileColumns(source, reading.columns);
    const rules = [reading.version, reading.decimalMark, reading.dateOrder, columns.map(({ plan }) => plan.name)];
    const parts = [`md5_number(${literal(JSON.stringify(rules))})`, ...columns.map(({ raw }) => raw)];
    const digest = `md5(create_sort_key(${parts.map((part) => `${part}, 'asc nulls last'`).join(', ')}))`;
    return `select _batch, _line, (${reading.hasDeletions ? 'null' : digest})::uuid as _text from ${rows}`;
  });
  const rejected = rejectedRows(pipeline, entries);
  if (!rejected) return selects.join(' union all ');
  return `select _batch, _line, if(_rejection is null, _text, null) as _text
    from (${selects.join(' union all ')}) left join ${rejected} using (_batch, _line)`;
}
