import { scaleOf, type DateOrder } from '../../definition/source.js';
import type { Session } from '../../platform/duckdb/session.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { literal } from '../../platform/support/sql.js';
import { NUMERIC_DATE } from './date-sql.js';
import { numberPattern, withoutUnitSql } from './number-sql.js';
import { asciiDigitsSql, trimmedSql } from './text-sql.js';
import type { FileColumn } from './typed-rows.js';
import type { DecimalMark } from '../types.js';
import { lineName, shortened, sourceLocation } from '../wording.js';

/**
 * Some values show a file's convention: 31/01/2024 can only be day-first. Up to this share of them may contradict the
 * rest, and are then treated as typing mistakes that cannot be read.
 */
const MAX_DISSENT = 0.1;
/** One typing mistake should not decide for a whole file, so evidence is doubted when ambiguous values outnumber it by this factor. */
const THIN_EVIDENCE = 50;

/** A file whose own values do not show how to read them. */
export class UndecidedError extends HeadraceError {
  constructor(
    readonly doubt: string,
    advice: string,
  ) {
    super(`${doubt} ${advice}`);
  }
}

/** The values of one kind in a file, and the first of them. */
interface Evidence {
  kind: string;
  count: number;
  line: number;
  header: string;
  text: string;
}

type Findings = Partial<Record<string, Evidence>>;

/** A batch's rows, as far as a decision needs them. */
export interface BatchRows {
  session: Session;
  file: string;
  relation: string;
  /** About how many there are, if that is known. */
  rows?: number;
  /** See `Table.locations`. */
  locations?: string;
}

/** Sorts the values of `columns` into kinds. `kindSql` gives SQL over `bare`, a value without its currency or percent sign. */
async function gather(
  batchRows: BatchRows,
  columns: FileColumn[],
  kindSql: (column: FileColumn) => string,
): Promise<Findings> {
  if (columns.length === 0) return {};
  const values = columns.map(
    (column) => `select ${kindSql(column)} as kind, ${literal(column.header)} as header, * from (
      select ${trimmedSql('raw')} as text, ${withoutUnitSql(asciiDigitsSql('text'))} as bare, count, line
      from (select ${column.raw} as raw, count(*) as count, min(_line) as line from ${batchRows.relation} group by 1))`,
  );
  const kinds = await batchRows.session.all<Evidence>(
    `select kind, sum(count) as count, min(line) as line, unnest(arg_min({header: header, text: text}, (line, header)))
     from (${values.join(' union all ')}) group by kind`,
  );
  return Object.fromEntries(kinds.map((evidence) => [evidence.kind, evidence]));
}

function cite(file: string, { line, header, text }: Evidence): string {
  return `${sourceLocation(file, line)}: ${header} is "${shortened(text)}"`;
}

/** The kind that the file's telling values agree on, if it has any. */
function verdict(file: string, sides: (Evidence | undefined)[], advice: string): Evidence | undefined {
  const [most, rest] = sides.filter((side) => side !== undefined).sort((a, b) => b.count - a.count);
  if (!most || !rest) return most;
  if (rest.count <= (most.count + rest.count) * MAX_DISSENT || (rest.count === 1 && most.count > 2)) return most;
  throw new HeadraceError(
    `${cite(file, most)}, but on ${lineName(rest.line)} ${rest.header} is "${shortened(rest.text)}". ${advice}`,
  );
}

function dateKindSql(): string {
  const number = (group: number): string =>
    `try_cast(regexp_extract(lower(bare), ${literal(NUMERIC_DATE)}, ${group}) as integer)`;
  const [a, b] = [number(1), number(2)];
  return `case
    when not regexp_matches(lower(bare), ${literal(NUMERIC_DATE)}) then null
    when ${a} between 13 and 31 and ${b} between 1 and 12 then 'day-first'
    when ${b} between 13 and 31 and ${a} between 1 and 12 then 'month-first'
    when ${a} between 1 and 12 and ${a} = ${b} then 'either'
    when ${a} between 1 and 12 and ${b} between 1 and 12 then 'doubtful'
  end`;
}

/** Day or month first, from all the dates in `columns` together. Undefined when none of them depends on it. */
export async function decideDateOrder(
  batchRows: BatchRows,
  columns: FileColumn[],
  declared: DateOrder | undefined,
): Promise<{ order?: DateOrder; warnings: string[] }> {
  const { file } = batchRows;
  const found = await gather(batchRows, columns, dateKindSql);
  const telling = verdict(
    file,
    [found['day-first'], found['month-first']],
    'The file mixes day-first and month-first dates. Export it again with one form, or pass --date-order to ' +
      'read one and reject the other.',
  );
  if (telling) {
    // Only with dashes does anyone put a two-digit year first.
    const warnings = /^\d\d-\d\d-\d\d(?!\d)/.test(telling.text)
      ? [`${cite(file, telling)}. It was read ${telling.kind} with the year last; if not, export four-digit years.`]
      : [];
    if ((found.doubtful?.count ?? 0) > telling.count * THIN_EVIDENCE) {
      warnings.push(
        `${cite(file, telling)}. Little else shows the order, but all dates were read ${telling.kind}; if that is wrong, pass --date-order.`,
      );
    }
    return { order: telling.kind as DateOrder, warnings };
  }
  if (!found.doubtful) return { order: found.either && (declared ?? 'day-first'), warnings: [] };

  const doubt = `${cite(file, found.doubtful)}, and no date in the file shows whether the day or the month comes first.`;
  const [order, ground] = /^\d+\./.test(found.doubtful.text)
    ? (['day-first', 'is usual with dots'] as const)
    : [declared, 'the source declares'];
  if (!order) throw new UndecidedError(doubt, 'Pass --date-order day-first or --date-order month-first.');
  return { order, warnings: [`${doubt} It was read ${order}, as ${ground}; if that is wrong, pass --date-order.`] };
}

function numberKindSql({ plan }: FileColumn): string {
  const fits = (mark: DecimalMark): string => `regexp_full_match(bare, ${literal(numberPattern(mark))})`;
  // In a count or in cents, 1,234 can only be a thousand and more, while 1,000 could still be one.
  const isGrouped =
    plan.type === 'integer' ? 'true' : `${plan.type === 'decimal' && scaleOf(plan) < 3} and contains(bare, ',')`;
  const hint = `if(${isGrouped}, if(suffix(bare, '000'), 'round', 'grouped'), 'doubtful')`;
  return `case
    when not regexp_matches(bare, '[.,]') then null
    when ${fits('.')} and ${fits(',')} then ${hint} || if(contains(bare, ','), ',', '.')
    when ${fits('.')} then '.'
    when ${fits(',')} then ','
  end`;
}

function undecidedMark(file: string, example: Evidence): HeadraceError {
  return new UndecidedError(
    `${cite(file, example)}, and the file does not show whether that sign marks decimals or thousands.`,
    'Pass --decimal-mark . or --decimal-mark , to say which sign marks decimals.',
  );
}

/** For each relation of `raw` texts, the share of its values that are written as 3,5 is. */
export async function commaShares(session: Session, texts: string[]): Promise<number[]> {
  const share = `coalesce(avg(regexp_matches(raw, '^\\W*[\\d. ]+,(\\d\\d?|\\d{4,})\\W*$')::int), 0) as share`;
  const shares: number[] = [];
  for (const each of texts) shares.push((await session.one<{ share: number }>(`select ${share} from ${each}`)).share);
  return shares;
}

/** Where commas divide a file, a few values such as "3,3" may be lists, unless some column is mostly decimal commas. */
export const areFew = (shares: number[], index: number): boolean => shares[index]! > 0 && Math.max(...shares) < 0.5;

/** Point or comma, from all the numbers in `columns` together. */
export async function decideDecimalMark(
  batchRows: BatchRows,
  columns: FileColumn[],
  separator: string,
): Promise<DecimalMark> {
  let found = await gather(batchRows, columns, numberKindSql);
  const isAllThatTells = ['doubtful.', 'doubtful,', 'grouped.', 'round.'].every((kind) => !found[kind]);
  if (separator === ',' && found[','] && isAllThatTells) {
    const texts = columns.map(({ raw }) => `(select ${raw} as raw from ${batchRows.relation})`);
    const shares = await commaShares(batchRows.session, texts);
    // Such values go to quarantine, so they decide only where they would otherwise become null.
    const deciding = columns.filter(({ plan }, index) => plan.onUnreadable === 'null' || !areFew(shares, index));
    if (deciding.length < columns.length) found = await gather(batchRows, deciding, numberKindSql);
  }
  const telling = verdict(
    batchRows.file,
    [found['.'], found[',']],
    'The file mixes decimal points and decimal commas. Export it again with one form, or pass --decimal-mark to ' +
      'read one and reject the other.',
  );
  if (telling) {
    const contrary = found[telling.kind === ',' ? 'doubtful.' : 'doubtful,'];
    if (!contrary || contrary.count <= telling.count * THIN_EVIDENCE) return telling.kind as DecimalMark;
    throw undecidedMark(batchRows.file, contrary);
  }
  if (found['grouped,']) return '.';
  if (found['grouped.'] && separator === ';') return ',';

  // Only files with semicolons commonly come from places that write a thousand as 1.000.
  const doubtful =
    found['doubtful,'] ??
    (separator === ',' ? undefined : found['round,']) ??
    (separator === ';' ? (found['doubtful.'] ?? found['round.']) : undefined) ??
    (found['grouped.'] && found['grouped.'].count > 1 ? found['grouped.'] : undefined);
  if (!doubtful) return '.';
  throw undecidedMark(batchRows.file, doubtful);
}
