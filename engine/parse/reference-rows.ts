import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { ReferenceReader, ReferenceRows } from '../definition/inline-rows.js';
import { isDateType, sqlTypeOf, type ColumnPlan, type ReadDefinition } from '../definition/source.js';
import type { Session } from '../platform/duckdb/session.js';
import { HeadraceError } from '../platform/support/errors.js';
import { identifier } from '../platform/support/sql.js';
import { valueRejectsSql } from './account.js';
import { plainName } from './layout/column-names.js';
import { decideDateOrder, UndecidedError, type BatchRows } from './values/conventions.js';
import { findTables, type FoundRows } from './layout/find-tables.js';
import { guessPlainTypes } from './values/guess-type.js';
import { matchHeaders } from './layout/headers.js';
import { firstThatHolds, planOf, sampleValues } from './values/infer-columns.js';
import { firstSightings, mixesAmong, sightingsSql } from './values/notations.js';
import { readValues } from './values/read-values.js';
import { fileColumns, typedRowsSql } from './values/typed-rows.js';
import { lineName, listed, sourceLocation } from './wording.js';

/** Undeclared columns go by their headers as written, made distinct as DuckDB's reader makes them. */
function headerNames(headers: string[]): string[] {
  const taken = new Set<string>();
  return headers.map((header, position) => {
    const base = header || `column${position}`;
    let name = base;
    for (let copy = 1; taken.has(name.toLowerCase()); copy++) name = `${base}_${copy}`;
    taken.add(name.toLowerCase());
    return name;
  });
}

/** Each column of the file, in its order: as declared, or else inferred. */
async function columnsOf(
  session: Session,
  { file, headers, files, separator }: FoundRows,
  declared: ColumnPlan[],
): Promise<ColumnPlan[]> {
  const positions = matchHeaders(declared, headers);
  const absent = declared.filter(({ name, flagOf }) => !flagOf && !positions.has(name));
  if (absent.length > 0)
    throw new HeadraceError(
      `${file} has no column ${listed(absent.map(({ name }) => name))}. Its columns are ${listed(headers)}.`,
    );
  const columns: ColumnPlan[] = [];
  for (const [position, name] of headerNames(headers).entries()) {
    const header = headers[position]!;
    const texts = `(select ${identifier(files.columns[position]!.column)} as raw from ${files.relation})`;
    const column = { header, name, aliases: [header || `column_${position + 1}`], texts };
    const given = declared.find((plan) => positions.get(plan.name) === position);
    if (given) columns.push(given);
    else {
      const guesses = guessPlainTypes({
        name: plainName(header),
        values: await sampleValues(session, column),
        mayHoldLists: separator === ',',
      });
      columns.push(planOf(column, await firstThatHolds(session, column, guesses)));
    }
  }
  return [...columns, ...declared.filter(({ flagOf }) => flagOf)];
}

/** Leaves as text the inferred dates whose order nothing shows, rather than guess it. */
async function keepUndecidedDates(
  batchRows: BatchRows,
  { files }: FoundRows,
  columns: ColumnPlan[],
  declared: ColumnPlan[],
): Promise<string[]> {
  const dates = fileColumns({ columns, key: [], checks: [] }, files.columns).filter(({ plan }) =>
    isDateType(plan.type),
  );
  try {
    await decideDateOrder(batchRows, dates, undefined);
    return [];
  } catch (error) {
    if (!(error instanceof UndecidedError)) throw error;
    const advice = "give the table read: { dateOrder: 'day-first' } or 'month-first'.";
    const warnings: string[] = [];
    for (const date of dates) {
      const isUndecided = await decideDateOrder(batchRows, [date], undefined).then(
        () => false,
        () => true,
      );
      if (!isUndecided) continue;
      if (declared.includes(date.plan)) throw new HeadraceError(`${error.doubt} To settle it, ${advice}`);
      Object.assign(date.plan, { type: 'text', missing: [] });
      warnings.push(
        `${batchRows.file}: ${date.header} stays text, because no date shows whether the day or the month comes first. To read dates, ${advice}`,
      );
    }
    return warnings;
  }
}

async function readRows(
  session: Session,
  path: string,
  { declared, read, scratch }: { declared: ColumnPlan[]; read: ReadDefinition; scratch: string },
): Promise<ReferenceRows> {
  const table = (await findTables(path, { session, scratch, settings: read, sources: [] }, true)).tables[0]!;
  const { file, files } = table;
  const batchRows = { session, file, relation: files.relation };
  const plans = await columnsOf(session, table, declared);
  const undecided = read.dateOrder ? [] : await keepUndecidedDates(batchRows, table, plans, declared);
  const rules = { columns: plans, key: [], checks: [] };
  const { reading, warnings } = await readValues(batchRows, rules, { columns: files.columns }, table, read);
  for (const rejects of [table.misshapen, await valueRejectsSql(batchRows, { ...rules, name: file }, reading)]) {
    const [first] = rejects
      ? await session.all<{ line: number; reason: string }>(
          `select line, reason from (${rejects}) order by line limit 1`,
        )
      : [];
    if (first) throw new HeadraceError(`${sourceLocation(file, first.line)}: ${first.reason}`);
  }

  const sightings = await firstSightings(
    session,
    sightingsSql(fileColumns({ ...rules, columns: declared }, files.columns), reading, files.relation),
  );
  const [mix] = mixesAmong(sightings, ({ line }) => lineName(line));
  if (mix) throw new HeadraceError(`${file}: ${mix}`);
  const isInstant = (plan: ColumnPlan): boolean => plan.offset === 'utc' && !declared.includes(plan);
  const columns = plans.map((plan) => ({
    name: plan.name,
    type: isInstant(plan) ? 'TIMESTAMP WITH TIME ZONE' : sqlTypeOf(plan),
  }));
  // A decimal travels as text, since DuckDB reads a JSON number through a double.
  const fields = columns.map(
    ({ name, type }) => `${identifier(name)}: ${identifier(name)}::${type.startsWith('DECIMAL') ? 'varchar' : type}`,
  );
  const { json } = await session.one<{ json: string }>(
    `select to_json(coalesce(list({${fields.join(', ')}} order by _line), []))::varchar as json from (${typedRowsSql(rules, reading, files.relation)})`,
  );
  return { columns, json, warnings: [...table.warnings, ...undecided, ...warnings] };
}

/** Reads a small file by the rules for sources. It has no quarantine, so a row that a source would reject is an error. */
export const readReferenceRows: ReferenceReader = async (session, path, declared, read) => {
  const scratch = await mkdtemp(join(tmpdir(), 'headrace-reference-'));
  try {
    return await readRows(session, path, { declared, read, scratch });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
};
