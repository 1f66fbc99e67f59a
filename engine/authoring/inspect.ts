import {
  isDateType,
  isNumberType,
  type ColumnPlan,
  type DateOrder,
  type ReadDefinition,
  type Unpivot,
} from '../definition/source.js';
import type { Session } from '../platform/duckdb/session.js';
import { SAMPLE_COLUMN } from '../definition/samples/label.js';
import { identifier } from '../platform/support/sql.js';
import { nameColumns, ROW_INDEX, ROW_LABEL, type NamedColumn } from '../parse/layout/column-names.js';
import { roleOf, type Role } from '../parse/layout/column-roles.js';
import {
  areFew,
  commaShares,
  decideDateOrder,
  decideDecimalMark,
  UndecidedError,
  type BatchRows,
} from '../parse/values/conventions.js';
import type { FoundRows } from '../parse/layout/find-tables.js';
import { guessTypes, type Guess } from '../parse/values/guess-type.js';
import { headerName, matchHeaders } from '../parse/layout/headers.js';
import { firstThatHolds, planOf, sampleValues, type UntypedColumn } from '../parse/values/infer-columns.js';
import type { IntakeContext } from '../parse/table.js';
import { fileColumns, typedRowsSql } from '../parse/values/typed-rows.js';
import { READING_VERSION, type DecimalMark, type ParseSettings } from '../parse/types.js';

export interface InspectedColumn extends ColumnPlan {
  header: string;
  role: Role;
  /** These figures are of the largest file. */
  nulls: number;
  distinct: number;
  /** Some of its values, as the files write them. */
  values: string[];
}

/** What a source needs to know of files with one layout. */
export interface Inspection {
  columns: InspectedColumn[];
  /** The largest first. */
  tables: FoundRows[];
  /** The typed rows of each of those, to put after `from` for as long as the scratch folder exists. */
  relations: string[];
  /** The rows of the largest. */
  rows: number;
  dateOrder?: DateOrder;
  read: ReadDefinition;
  unpivot?: Unpivot;
  /** Guesses that the user should check. */
  doubts: string[];
}

/** The first table's headers, then those that only others have. */
function allHeaders(tables: FoundRows[]): string[] {
  return tables.reduce<string[]>((known, { headers }) => {
    const found = new Set(matchHeaders(nameColumns(known), headers).values());
    return [
      ...known,
      ...headers.flatMap((header, at) => (found.has(at) ? [] : [known.length > 0 ? headerName(header, at) : header])),
    ];
  }, []);
}

function untypedColumns(tables: FoundRows[]): UntypedColumn[] {
  const named = nameColumns(allHeaders(tables));
  const positions = tables.map(({ headers }) => matchHeaders(named, headers));
  return named.map((column) => {
    const selects = tables.flatMap(({ files }, index) => {
      const stored = files.columns[positions[index]!.get(column.name) ?? -1];
      return stored ? [`select ${identifier(stored.column)} as raw from ${files.relation}`] : [];
    });
    return { ...column, texts: `(${selects.join(' union all ')})` };
  });
}

function flagColumn({ name, header }: NamedColumn, taken: string[]): Omit<InspectedColumn, 'nulls' | 'distinct'> {
  let flag = `${name}_flag`;
  while (taken.includes(flag)) flag += 's';
  return {
    ...planOf({ header, name: flag, aliases: [] }, { type: 'text' }),
    flagOf: name,
    header,
    role: 'free text',
    values: [],
  };
}

/** Days that follow each other, as 1/1/24 and 1/2/24 do, are likelier than months. Twelve would have shown the order. */
function orderOfPeriods(periods: string[]): DateOrder {
  const isFirstSteady = new Set(periods.map((period) => parseInt(period))).size < periods.length;
  return isFirstSteady === periods.length < 12 ? 'month-first' : 'day-first';
}

type TypedColumn = Omit<InspectedColumn, 'nulls' | 'distinct'>;

/** Settles what a run would refuse for being in doubt, where a guess is fair and can be kept in the definition. */
class ConventionGuesser {
  dateOrder: DateOrder | undefined;
  decimalMark: DecimalMark | undefined;
  readonly doubts: string[] = [];

  constructor(
    private readonly context: IntakeContext,
    private readonly columns: TypedColumn[],
  ) {}

  async readingOf(table: FoundRows): Promise<ParseSettings> {
    const { session, settings } = this.context;
    const { separator, files, file } = table;
    const batchRows = { session, file, relation: files.relation };
    const decimalMark = settings.decimalMark ?? (await this.decideMark(batchRows, table));
    const dateOrder = settings.dateOrder ?? (await this.decideOrder(batchRows, table));
    return { version: READING_VERSION, columns: files.columns, separator, decimalMark, dateOrder };
  }

  private async decideMark(batchRows: BatchRows, { files, separator }: FoundRows): Promise<DecimalMark> {
    const numbers = fileColumns({ columns: this.columns, key: [], checks: [] }, files.columns).filter(({ plan }) =>
      isNumberType(plan.type),
    );
    const values = this.columns.flatMap(({ type, values }) => (isNumberType(type) ? values : []));
    try {
      const mark = await decideDecimalMark(batchRows, numbers, separator);
      // The next file may have only numbers such as 1,234, which do not show the mark.
      if (values.some((value) => new RegExp(`\\d[${mark === '.' ? ',' : '.'}]\\d{3}`).test(value)))
        this.decimalMark = mark;
      return mark;
    } catch (error) {
      if (!(error instanceof UndecidedError)) throw error;
      const hasCommas = values.some((value) => value.includes(','));
      if (!this.decimalMark && (separator === ';' || !hasCommas)) throw error;
      this.doubts.push(
        `${error.doubt} The decimal mark was taken to be "${(this.decimalMark ??= '.')}"; if that is wrong, change read.decimalMark.`,
      );
      return this.decimalMark;
    }
  }

  private async decideOrder(batchRows: BatchRows, { files, wide }: FoundRows): Promise<DateOrder | undefined> {
    const dates = fileColumns({ columns: this.columns, key: [], checks: [] }, files.columns).filter(({ plan }) =>
      isDateType(plan.type),
    );
    try {
      const { order, warnings } = await decideDateOrder(batchRows, dates, this.dateOrder);
      this.doubts.push(...warnings);
      this.dateOrder ??= order;
      return order;
    } catch (error) {
      if (!(error instanceof UndecidedError) || !wide) throw error;
      this.dateOrder = orderOfPeriods(wide.periods);
      this.doubts.push(`${error.doubt} It was read ${this.dateOrder}; if that is wrong, change dateOrder.`);
      return this.dateOrder;
    }
  }
}

async function typeColumns(
  { session, settings }: IntakeContext,
  tables: FoundRows[],
): Promise<{ columns: TypedColumn[]; doubts: string[] }> {
  const sampled: (UntypedColumn & { values: string[] })[] = [];
  for (const column of untypedColumns(tables)) sampled.push({ ...column, values: await sampleValues(session, column) });
  const [first] = sampled;
  const isNumbering =
    first?.name === ROW_LABEL && first.aliases.length > 0 && first.values.every((value) => /^\d+$/.test(value));
  const isYears = first?.values.every((value) => /^(1[6-9]|2[01])\d\d$/.test(value));
  if (isNumbering && !isYears && !sampled.some(({ name }) => name === ROW_INDEX)) first.name = ROW_INDEX;
  const mayHoldLists = settings.decimalMark === undefined && tables[0]!.separator === ',';
  const commas = mayHoldLists
    ? await commaShares(
        session,
        sampled.map(({ texts }) => texts),
      )
    : [];
  const { wide } = tables[0]!;

  const columns: TypedColumn[] = [];
  const doubts: string[] = [];
  for (const [index, column] of sampled.entries()) {
    const { header, name, values } = column;
    if (header === SAMPLE_COLUMN || (header === '' && values.length === 0)) continue;
    const isPeriod = name === wide?.unpivot.period;
    const period: Guess[] = isPeriod
      ? [{ type: values.every((value) => value.length === 4) ? 'integer' : 'date' }]
      : [];
    const guess = await firstThatHolds(session, column, [
      ...period,
      ...guessTypes({ name, values, mayHoldLists, hasFewCommas: areFew(commas, index) }),
    ]);
    columns.push({ ...planOf(column, guess), header, values, role: isPeriod ? 'period' : roleOf(name) });
    if (guess.hasFlags)
      columns.push(
        flagColumn(
          column,
          sampled.map((other) => other.name),
        ),
      );
    if (guess.doubt) doubts.push(`${name} ${guess.doubt}`);
  }
  return { columns, doubts };
}

async function withCounts(session: Session, relation: string, columns: TypedColumn[]): Promise<InspectedColumn[]> {
  const counted: InspectedColumn[] = [];
  for (const column of columns) {
    const name = identifier(column.name);
    const counts = await session.one<{ nulls: number; distinct: number }>(
      `select count(*) - count(${name}) as nulls, count(distinct ${name}) as "distinct" from ${relation}`,
    );
    counted.push({ ...column, ...counts });
  }
  return counted;
}

/** Infers the columns of tables with one layout, and reads their rows as a run would. Each table must have rows. */
export async function inspectTables(tables: FoundRows[], context: IntakeContext): Promise<Inspection> {
  const { session, settings } = context;
  const { columns, doubts } = await typeColumns(context, tables);
  const conventions = new ConventionGuesser(context, columns);
  const bySize = tables.toSorted((a, b) => b.files.rows - a.files.rows);
  const relations: string[] = [];
  for (const table of bySize) {
    const { files } = table;
    const typed = typedRowsSql({ columns, key: [], checks: [] }, await conventions.readingOf(table), files.relation);
    const saved = await files.write(
      session,
      'typed',
      `select * exclude (_batch, situation_date, _cause, _reason) from (${typed})`,
    );
    relations.push(files.read([saved.name]));
  }

  const { dateOrder, decimalMark = conventions.decimalMark, separator, sheet, flatten } = settings;
  const encoding = settings.encoding ?? tables.find((table) => table.encoding)?.encoding;
  return {
    columns: await withCounts(session, relations[0]!, columns),
    tables: bySize,
    relations,
    rows: bySize[0]!.files.rows,
    dateOrder: conventions.dateOrder,
    read: { dateOrder, decimalMark, encoding, separator, sheet, flatten },
    unpivot: tables[0]!.wide?.unpivot,
    doubts: [...doubts, ...conventions.doubts],
  };
}
