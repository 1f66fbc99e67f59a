// Reads every row of a source's database, and uses none of the marks, digests or cursor conditions by which a run
// decides what to load.
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { withDatabase } from '../../connectors/database/reader.js';
import { conventionsOf, matchColumns, nameOf } from '../../connectors/database/source-columns.js';
import { declaredColumns } from '../../definition/compile-source.js';
import { namesOf } from '../../definition/lookup.js';
import type { SourcePlan } from '../../definition/source.js';
import { countRows, type Session } from '../../platform/duckdb/session.js';
import { duplicatesSql } from '../../parse/duplicates.js';
import { erasedRowsSql, erasuresOf } from '../../parse/erased-rows.js';
import { fieldName } from '../../parse/table.js';
import { isDeleteSql, typedRowsSql } from '../../parse/values/typed-rows.js';
import { READING_VERSION, type ParseSettings } from '../../parse/types.js';
import { sourceWatermark } from '../../lake/state.js';
import type { StepContext } from '../../lake/step-context.js';
import { openTableWriter } from '../../lake/table-writer.js';
import { exposeCurrentRows } from '../../tables/materializations/current-rows.js';
import { readErasures } from '../../lake/store/erasures.js';
import { messageOf } from '../../platform/support/errors.js';
import { identifier, identifiers, sameValues } from '../../platform/support/sql.js';
import { plural } from '../../platform/support/text.js';
import { compareRows, EXACT } from './compare.js';
import { findingOf, type Finding } from './finding.js';

export interface SourceVerdict {
  name: string;
  /** The database's rows. Absent if they were not read. */
  rows?: number;
  /** Of those, the ones that the source does not accept. They are not compared, nor is an earlier version of them. */
  rejected?: number;
  /** Of those, the ones with an erased key. */
  erased?: number;
  /** The source's current rows beside the database's. */
  database: Finding;
}

function fetchRows({ session }: StepContext, source: SourcePlan, scratch: string): Promise<string> {
  const options = source.database!;
  return withDatabase(nameOf(options, source), options, session.signal, async (reader) =>
    reader.fetch(scratch, matchColumns(source, await reader.columns()), { isOnlyRead: true }),
  );
}

/** Types the database's text into `_given`, where `_is_rejected` marks a row that belongs in quarantine. Erased rows are left out. */
async function typeRows({ store, plan, session }: StepContext, source: SourcePlan, fetched: string): Promise<void> {
  const reading: ParseSettings = {
    ...conventionsOf(source),
    version: READING_VERSION,
    separator: ',',
    columns: source.columns.map(({ name }) => ({ header: name, column: name })),
  };
  const fields = source.columns.map(({ name }, index) => `${fieldName(index)} as ${identifier(name)}`);
  await session.run(`create or replace temp table _texts as
    select 0 as _batch, row_number() over () as _line, null::date as situation_date, ${fields.join(', ')} from ${fetched}`);
  const erasures = erasuresOf(source, await readErasures(store.database, plan.name));
  const kept =
    erasures.length > 0
      ? `(from _texts anti join (${erasedRowsSql(source, erasures, reading, '_texts')}) using (_line))`
      : '_texts';
  const isKeyed = source.key.length > 0;
  const isDisputed = isKeyed ? `_line in (select _line from (${duplicatesSql(source, reading, kept)}))` : 'false';
  await session.run(`create or replace temp table _given as
    select *, _cause is not null or ${isDisputed} as _is_rejected, ${isDeleteSql(source)} as _is_deleted
    from (${typedRowsSql(source, reading, kept)})`);
}

/** The source's rows that should equal the database's: not those that it keeps after they are gone there. */
function comparableSql(source: SourcePlan): string {
  const { name, key, mode, replaceBy, followsDeletions, columns } = source;
  const stored = identifier(name);
  const join = (rows: string, kind: 'semi' | 'anti', given: string, on: string[]): string =>
    `(from ${rows} s ${kind} join ${given} g on ${sameValues(on, 's', 'g')})`;
  const rows = key.length > 0 ? join(stored, 'anti', '(from _given where _is_rejected)', key) : stored;
  if (mode !== 'snapshot' && key.length === 0) {
    const all = identifiers(namesOf(columns));
    return `(select ${all} from ${rows} intersect all select ${all} from _given)`;
  }
  if (replaceBy) return join(rows, 'semi', '_given', replaceBy);
  return mode === 'snapshot' || followsDeletions ? rows : join(rows, 'semi', '_given', key);
}

async function compare(session: Session, source: SourcePlan): Promise<Finding> {
  const columns = declaredColumns(source);
  const accepted = 'from _given where not _is_rejected and not _is_deleted';
  // Equal rows with one key are one row.
  const expected =
    source.key.length > 0 ? `(select distinct on (${identifiers(source.key)}) * ${accepted})` : `(${accepted})`;
  const found = comparableSql(source);
  const compareOf = (given: string, stored: string): ReturnType<typeof compareRows> =>
    compareRows(session, columns, given, stored, EXACT);
  const difference = await compareOf(expected, found);
  const { cursor } = source.database!;
  if (!difference || !cursor) return findingOf(difference);

  // The cursor only explains a difference. It never makes one pass.
  const later = `(from _given where ${identifier(cursor)} > (select max(${identifier(cursor)}) from ${identifier(source.name)}))`;
  const others = (rows: string): string =>
    `(from ${rows} r anti join ${later} l on ${sameValues(source.key, 'r', 'l')})`;
  if (await compareOf(others(expected), others(found))) return findingOf(difference);
  return {
    status: 'outdated',
    reason: `the database has ${plural(await countRows(session, later), 'row')} with a later ${cursor} than any that is loaded`,
  };
}

/** Compares a source's current rows, as its tables read them, with its database as that is now. */
export async function verifyDatabaseSource(context: StepContext, source: SourcePlan): Promise<SourceVerdict> {
  const { store, plan, session } = context;
  const { name } = source;
  const table = plan.tables.find((each) => each.source === name);
  if (!table) return { name, database: { status: 'skipped', reason: 'no table reads it' } };
  const writer = await openTableWriter(context, table);
  const mark = sourceWatermark(writer.states.ledger, name);
  if (mark.position === 0 || mark.fingerprint !== source.fingerprint)
    return { name, database: { status: 'outdated', reason: 'no run has loaded it as it is now defined' } };

  const parent = join(store.settings.home, 'scratch');
  await mkdir(parent, { recursive: true });
  const scratch = await mkdtemp(join(parent, 'verify-'));
  try {
    let fetched: string;
    try {
      fetched = await fetchRows(context, source, scratch);
    } catch (error) {
      return { name, database: { status: 'unreadable', reason: messageOf(error) } };
    }
    await typeRows(context, source, fetched);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
  await exposeCurrentRows(writer, source, mark);
  const rows = await countRows(session, '_texts');
  return {
    name,
    rows,
    rejected: await countRows(session, '_given where _is_rejected'),
    erased: rows - (await countRows(session, '_given')),
    database: await compare(session, source),
  };
}
