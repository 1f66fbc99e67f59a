// Postgres does not log a large value that an update left alone, and Debezium sends a placeholder for it. The value is
// filled in before the row reaches bronze, so that every bronze row is whole by itself.
import { namesOf } from '../../definition/lookup.js';
import type { SourcePlan } from '../../definition/source.js';
import type { Session } from '../../platform/duckdb/session.js';
import { keyDigestSql } from '../../parse/row-digest.js';
import { fileColumns, typedColumnsSql } from '../../parse/values/typed-rows.js';
import { READING_VERSION, type ParseSettings } from '../../parse/types.js';
import { bronzeByParseSettings, rejectedRows } from '../../bronze/bronze-rows.js';
import { amongBatches, inEffectOrder, readLedger, type LedgerEntry } from '../../lake/ledger.js';
import { lakeTable, QUARANTINE } from '../../lake/names.js';
import { identifier, literal } from '../../platform/support/sql.js';
import { isPlaceholderSql } from './debezium.js';
import { MESSAGE_FAULTS } from './decode-message.js';

export interface NewRows {
  session: Session;
  pipeline: string;
  source: SourcePlan;
  /** A relation of messages, with `_line` and their JSON as `body`. */
  messages: string;
  /** Adds to such a relation the text of each declared column, under its name. */
  withColumns(messages: string): string;
}

const keysSql = (source: SourcePlan, reading: ParseSettings, rows: string): string =>
  `(select _batch, _line, ${keyDigestSql(source)} as _id from (${typedColumnsSql(source, source.key, reading, rows)}))`;

/** SQL for the order of a row's batch among `entries`. The new batch is not among them, and comes last. */
const rankSql = (entries: LedgerEntry[]): string =>
  `coalesce(list_position([${entries.map(({ batch }) => batch).join(', ')}]::bigint[], _batch), ${entries.length + 1})`;

/** Queries for the texts of `names` in the newest bronze row of each key in `_wanted`. */
async function storedRows(
  { session, pipeline, source }: NewRows,
  entries: LedgerEntry[],
  names: string[],
): Promise<string[]> {
  if (entries.length === 0) return [];
  const keys = bronzeByParseSettings(pipeline, source.name, entries).map(({ reading, rows }) =>
    keysSql(source, reading, rows),
  );
  // A message that was rejected for another column still has the large value that the database had then.
  const rejected = rejectedRows(
    pipeline,
    entries.filter((entry) => !entry.is_log),
  );
  await session.run(`
    create or replace temp table _stored as
    from (${keys.join(' union all ')}) semi join _wanted using (_id) ${rejected ? `anti join ${rejected} using (_batch, _line)` : ''}
    qualify row_number() over (partition by _id order by ${rankSql(entries)} desc, _line desc) = 1`);
  const found = await session.all<{ _batch: number }>('select distinct _batch from _stored');
  const holders = entries.filter(({ batch }) => found.some(({ _batch }) => _batch === batch));
  return bronzeByParseSettings(pipeline, source.name, holders).map(({ reading, rows }) => {
    const present = fileColumns(source, reading.columns);
    const texts = names.map((name) => present.find(({ plan }) => plan.name === name)?.raw ?? 'null');
    return `select _batch, _line, _id, ${texts.join(', ')} from ${rows} join _stored using (_batch, _line)`;
  });
}

/** A query for the new rows, the earlier messages and the stored rows that can tell the values of `names`. */
async function versionsOf(rows: NewRows, entries: LedgerEntry[], names: string[]): Promise<string> {
  const { session, pipeline, source, withColumns } = rows;
  const reading: ParseSettings = {
    version: READING_VERSION,
    columns: source.columns.map(({ name }) => ({ header: name, column: name })),
    separator: ',',
    decimalMark: '.',
    dateOrder: source.dateOrder,
  };
  // A message that lacked one value is not in bronze, and may have changed another.
  const incomplete = `(select batch as _batch, line as _line, raw as body from ${lakeTable(pipeline, QUARANTINE)}
    where ${amongBatches('batch', entries)} and cause = ${literal(MESSAGE_FAULTS.unavailable[0])})`;
  await session.run(`
    create or replace temp table _versions as
    with texts as (select null::bigint as _batch, * from _texts union all by name ${withColumns(incomplete)})
    select _batch, _line, _id, ${names.map((name) => identifier(name)).join(', ')}
    from texts join (select _line, _id from ${keysSql(source, reading, 'texts')}) using (_line);

    create or replace temp table _wanted as
    select distinct _id from _versions
    where _batch is null and (${names.map((name) => isPlaceholderSql(identifier(name))).join(' or ')})`);
  return ['from _versions semi join _wanted using (_id)', ...(await storedRows(rows, entries, names))].join(
    ' union all ',
  );
}

/**
 * Makes the table `_texts`: `_line` and the declared columns of the new rows, with each placeholder replaced by its key's
 * last value. One stays where that is unknown. Gives the columns that had any.
 */
export async function fillUnchangedValues(rows: NewRows): Promise<string[]> {
  const { session, pipeline, source } = rows;
  await session.run(`create or replace temp table _texts as ${rows.withColumns(rows.messages)}`);
  const { found } = await session.one<{ found: boolean[] }>(
    `select [${source.columns.map(({ name }) => `bool_or(${isPlaceholderSql(identifier(name))})`).join(', ')}] as found from _texts`,
  );
  const names = namesOf(source.columns).filter((_, index) => found[index]);
  if (names.length === 0 || source.key.length === 0) return names;

  const entries = inEffectOrder(
    await readLedger(session, pipeline, `source = ${literal(source.name)} and state = 'active'`),
  );
  const columns = names.map((name) => identifier(name));
  // In a list, the null of a deletion hides the values before it. A large value is never null or empty.
  const lastOf = (column: string): string =>
    `nullif((last_value(if(${isPlaceholderSql(column)}, null, [${column}]) ignore nulls) over earlier)[1], '') as ${column}`;
  await session.run(`
    update _texts set ${columns.map((column) => `${column} = coalesce(known.${column}, _texts.${column})`).join(', ')}
    from (
      select _batch, _line, ${columns.map(lastOf).join(', ')} from (${await versionsOf(rows, entries, names)})
      window earlier as (partition by _id order by ${rankSql(entries)}, _line rows unbounded preceding)) known
    where known._batch is null and known._line = _texts._line`);
  return names;
}
