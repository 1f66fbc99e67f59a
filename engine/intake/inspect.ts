import { mkdir } from 'node:fs/promises';
import { DEFAULT_MISSING_WORDS, type ColumnPlan, type ColumnType, type DateOrder } from '../definition/source.js';
import type { Session } from '../duckdb/session.js';
import { HeadraceError } from '../support/errors.js';
import { identifier } from '../support/sql.js';
import { decideDateOrder, decideDecimalMark, type BatchRows } from './conventions.js';
import { documentsOf, inputName } from './documents.js';
import { bronzeColumns } from './headers.js';
import { ForeignFileError } from './match-source.js';
import { openTable } from './open-table.js';
import { BatchFiles } from './parts.js';
import type { IntakeContext, Table } from './table.js';
import { isMissingSql, trimmedSql } from './text-sql.js';
import { typedRowsSql, type FileColumn } from './typed-rows.js';
import type { DecimalMark, Reading, ReadSettings } from './types.js';
import { guessSql, valueSql, type Conventions } from './value-sql.js';

export interface InspectedColumn {
  header: string;
  name: string;
  type: ColumnType;
  padTo?: number;
  missing?: string[];
  nulls: number;
  distinct: number;
}

export interface Inspection {
  /** The rows with the right number of fields. */
  rows: number;
  /** The typed rows, to put after `from`, for as long as the scratch folder exists. */
  relation: string;
  columns: InspectedColumn[];
  dateOrder?: DateOrder;
}

const EITHER_WAY: Conventions[] = [
  { decimalMark: '.', dateOrder: 'month-first' },
  { decimalMark: ',', dateOrder: 'day-first' },
];

/** Whether some value of the column, as trimmed `text`, meets a condition. It stops at the first. */
async function hasValue(
  { session, relation }: BatchRows,
  { plan, raw }: FileColumn,
  condition: string,
): Promise<boolean> {
  const found = await session.all(
    `select 1 from (select ${trimmedSql(raw)} as text from (select distinct ${raw} from ${relation}))
     where case when not ${isMissingSql(plan, 'text')} then ${condition} end limit 1`,
  );
  return found.length > 0;
}

async function allAre(batchRows: BatchRows, column: FileColumn, type: ColumnType, ways = EITHER_WAY): Promise<boolean> {
  const plan = { ...column.plan, type };
  const values = ways.map((way) => valueSql(plan, 'text', `(${guessSql(plan, 'text', way)})`, way));
  return !(await hasValue(batchRows, column, `coalesce(${values.join(', ')}) is null`));
}

/** Sets the narrowest type that loses no value. Whole numbers are told from others later, by the decimal mark. */
async function inferType(batchRows: BatchRows, column: FileColumn): Promise<void> {
  const { plan, raw } = column;
  const all = (pattern: string): string => `bool_and(regexp_full_match(text, '${pattern}'))`;
  const look = await batchRows.session.one<Record<string, number | boolean | null>>(
    `select count(*) as count, min(length(text)) as shortest, max(length(text)) as longest,
       bool_or(regexp_full_match(text, '0\\d+|\\d{19,}')) as is_code, ${all('\\d+')} as is_digits,
       ${all('[A-Z]{2}')} as is_initials, bool_or(contains(text, ':')) as has_time
     from (select distinct ${trimmedSql(raw)} as text from (select distinct ${raw} from ${batchRows.relation}))
     where not ${isMissingSql(plan, 'text')}`,
  );
  if (!look.count) return;
  if (look.is_code) {
    if (look.is_digits && look.shortest === look.longest) plan.padTo = Number(look.longest);
    return;
  }
  for (const type of ['number', 'boolean', look.has_time ? 'timestamp' : 'date'] as const) {
    if (!(await allAre(batchRows, column, type))) continue;
    plan.type = type;
    return;
  }
  // Among two-letter codes, NA is Namibia or North America.
  if (look.is_initials && (await hasValue(batchRows, { ...column, plan: { ...plan, missing: [] } }, `text = 'NA'`))) {
    plan.missing = [];
  }
}

/** A column written as 91.0 stays a number, since the next file may well hold 91.5. */
async function isWhole(batchRows: BatchRows, column: FileColumn, decimalMark: DecimalMark): Promise<boolean> {
  if (await hasValue(batchRows, column, `contains(text, '${decimalMark}')`)) return false;
  return allAre(batchRows, column, 'integer', [{ decimalMark }]);
}

async function inspectTable(
  file: string,
  table: Table,
  { session, scratch, settings }: IntakeContext,
): Promise<Inspection> {
  const names = bronzeColumns([], table.headers);
  const files = new BatchFiles(scratch, 0, '1970-01-01', names);
  await table.load(files.writePart);
  const batchRows = { session, file, relation: files.relation };
  const columns = names.map(({ header, column: name }): FileColumn => {
    const missing = [...DEFAULT_MISSING_WORDS];
    const plan: ColumnPlan = { name, type: 'text', required: false, aliases: [], missing, offset: 'drop' };
    return { plan, header, raw: identifier(name), isStrict: false };
  });
  for (const column of columns) await inferType(batchRows, column);

  const numbers = columns.filter(({ plan }) => plan.type === 'number');
  const decimalMark = settings.decimalMark ?? (await decideDecimalMark(batchRows, numbers, table.separator));
  for (const column of numbers) if (await isWhole(batchRows, column, decimalMark)) column.plan.type = 'integer';
  const dates = columns.filter(({ plan }) => plan.type === 'date' || plan.type === 'timestamp');
  const dateOrder = settings.dateOrder ?? (await decideDateOrder(batchRows, dates, undefined)).order;

  const source = { columns: columns.map(({ plan }) => plan), key: [], checks: [] };
  // Matching by the new names, since a header may be blank or come twice.
  const byName = names.map(({ column }) => ({ header: column, column }));
  const reading: Reading = { version: 1, columns: byName, separator: table.separator, decimalMark, dateOrder };
  const relation = `(${typedRowsSql(source, reading, files.relation)})`;
  const saved = await files.write(
    session,
    'typed',
    `select * exclude (_batch, situation_date, _cause, _reason) from ${relation}`,
  );
  const typed = saved.rows > 0 ? files.read([saved.name]) : relation;

  const inspected: InspectedColumn[] = [];
  for (const { header, raw, plan } of columns) {
    const counts = await session.one<{ nulls: number; distinct: number }>(
      `select count(*) - count(${raw}) as nulls, count(distinct ${raw}) as "distinct" from ${typed}`,
    );
    const { name, type, padTo, missing } = plan;
    inspected.push({
      header,
      name,
      type,
      ...(padTo && { padTo }),
      ...(missing.length === 0 && { missing }),
      ...counts,
    });
  }
  return { rows: files.rows, relation: typed, columns: inspected, ...(dateOrder && { dateOrder }) };
}

/** Reads a file that has no source yet, and infers its columns. Of an archive or workbook it takes the first table. */
export async function inspectFile(
  session: Session,
  input: string,
  options: { scratch: string; settings: ReadSettings },
): Promise<Inspection> {
  const context: IntakeContext = { session, sources: [], ...options };
  await mkdir(options.scratch, { recursive: true });
  let refusal: ForeignFileError | undefined;
  for await (const document of documentsOf(input, context)) {
    try {
      return await inspectTable(document.name, await openTable(document, context), context);
    } catch (error) {
      if (!(error instanceof ForeignFileError)) throw error;
      refusal ??= error;
    }
  }
  throw refusal ?? new HeadraceError(`${inputName(input)} holds no files with data.`);
}
