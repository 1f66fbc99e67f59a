import type { SourcePlan } from '../definition/source.js';
import { HeadraceError } from '../platform/support/errors.js';
import { identifier, identifiers, literal } from '../platform/support/sql.js';
import { plural } from '../platform/support/text.js';
import { physicalLineSql } from './formats/cell-lines.js';
import type { BatchRows } from './values/conventions.js';
import { keyDigestSql, rowDigestSql } from './row-digest.js';
import { rawTextSql, typedColumnsSql, typedRowsSql } from './values/typed-rows.js';
import type { ParseSettings } from './types.js';
import { MAX_SHOWN } from './wording.js';

const KEYS_SHOWN = 3;
const LINES_SHOWN = 10;

/**
 * A query for the rows that share their key with a different row of their batch. It gives `_batch`, `_line`,
 * `_key` as text, `_lines` with the first of the key's lines, and `_count` with the number of its rows.
 */
export function duplicatesSql(source: SourcePlan, reading: ParseSettings, relation: string): string {
  const keyText = source.key.map(
    (name) => `${literal(`${name} `)} || coalesce(left(${identifier(name)}::varchar, ${MAX_SHOWN}), 'null')`,
  );
  // A row with an unreadable value still disputes the other rows of its key.
  const lenient = {
    ...source,
    columns: source.columns.map((column) => ({ ...column, onUnreadable: 'null' as const })),
  };
  const repeated = `(
    select _batch, unnest(list(_line)) as _line from (${typedColumnsSql(source, source.key, reading, relation)})
    group by _batch, ${keyDigestSql(source)} having count(*) > 1)`;
  return `select _batch, unnest(_all) as _line, _key, _all[:${LINES_SHOWN}] as _lines, len(_all) as _count from (
    select _batch, list_sort(list(_line)) as _all, any_value(left(concat_ws(', ', ${keyText.join(', ')}), ${4 * MAX_SHOWN})) as _key
    from (${typedRowsSql(lenient, reading, `(from ${relation} semi join ${repeated} _repeated using (_batch, _line))`)})
    where _cause is null group by _batch, ${keyDigestSql(source)}
    having min(${rowDigestSql(source.columns)}) <> max(${rowDigestSql(source.columns)}))`;
}

/** For a row that is both a duplicate and rejected for a value, keeps only the latter. `row` identifies it. */
export const isFirstRejectSql = (row: string): string =>
  `row_number() over (partition by ${row} order by stage = 'duplicate') = 1`;

const LINES_TEXT = `array_to_string(list_transform(_lines, lambda _n: ${physicalLineSql('_n')}), ', ') || if(_count > len(_lines), ' and more', '')`;

/** The rows of `duplicates` as quarantine holds them: `_batch`, `line`, `stage`, `cause`, `reason` and `raw`. */
export function duplicateRejectsSql(duplicates: string, reading: ParseSettings, relation: string): string {
  return `select _batch, _line as line, 'duplicate' as stage, 'Shares its key with a different row' as cause,
      'Lines ' || ${LINES_TEXT} || ' share a key (' || _key || ') and differ. Send the right one again, or widen the key.' as reason,
      ${rawTextSql(reading)} as raw
    from ${relation} join ${duplicates} _duplicates using (_batch, _line)`;
}

/** Applies the source's rule for rows that share a key and differ. Gives a warning if there are any, and their rejects. */
export async function checkDuplicates(
  { session, file, relation }: BatchRows,
  source: SourcePlan,
  reading: ParseSettings,
): Promise<{ isKeyUnique?: boolean; warning?: string; rejects?: string }> {
  if (source.key.length === 0) return {};
  // Equal keys have equal hashes, so this cheap pass clears a file that repeats none.
  const { repeats } = await session.one<{ repeats: number }>(
    `select count(*) - count(distinct hash(${identifiers(source.key)})) as repeats
     from (${typedColumnsSql(source, source.key, reading, relation)})`,
  );
  if (repeats === 0) return { isKeyUnique: true };
  await session.run(`create or replace temp table _conflicts as ${duplicatesSql(source, reading, relation)}`);
  const keys = await session.all<{ example: string; keys: number; rows: number }>(
    `select 'lines ' || ${LINES_TEXT} || ' (' || _key || ')' as example, count(*) over () as keys, sum(_count) over () as rows
     from _conflicts where _line = _lines[1] order by _line limit ${KEYS_SHOWN}`,
  );
  const [first] = keys;
  if (!first) return {};

  const rest = first.keys > keys.length ? `; and ${plural(first.keys - keys.length, 'more key')}` : '';
  const examples = keys.map(({ example }) => example.replace(/\p{Cc}+/gu, ' ')).join('; ');
  const finding = `${file}: ${plural(first.rows, 'row')} share a key with a different row: ${examples}${rest}.`;
  const advice = `If they are separate rows, widen or remove the key of ${source.name}.`;
  if (source.duplicates === 'fail')
    throw new HeadraceError(`${finding} Nothing of it was loaded. Correct the file. ${advice}`);
  if (source.duplicates === 'last') return { warning: `${finding} The last of each key was kept. ${advice}` };
  return {
    warning: `${finding} All of them are in quarantine. ${advice} If a later one replaces an earlier one, give it duplicates: 'last'.`,
    rejects: `select * exclude (_batch) from (${duplicateRejectsSql('_conflicts', reading, relation)})`,
  };
}
