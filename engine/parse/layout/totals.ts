import type { Session } from '../../platform/duckdb/session.js';
import { sum } from '../../platform/support/collections.js';
import { identifier, literal } from '../../platform/support/sql.js';
import { withoutFlagSql } from '../flags.js';
import { numberSql, placesSql, plainNumberSql } from '../values/number-sql.js';
import type { BatchFiles } from '../parts.js';
import type { Loaded, Table } from '../table.js';
import { asciiDigitsSql, trimmedSql } from '../values/text-sql.js';
import { rawTextSql } from '../values/typed-rows.js';
import type { DecimalMark } from '../types.js';

export const TOTAL_CAUSE = 'A total of other rows';
const REASON = 'The row is a total of other rows, and would count them twice. It needs no correction.';

const WORDS =
  '(?:grand |sub-? ?|sous-)?(?:totals?|totale|totaal|totalt|totaux)|sum|summe|summa|suma|gesamt(?:summe)?|insgesamt|zwischensumme|razem|celkem|итого|всего';
const LABEL = `(?i)^[\\s.*]*(?:(?:${WORDS})(?:[ :：,(].{0,60})?|.{1,40} (?:${WORDS}):?|[合総总總小][ \u3000]*[計计数數]|計|합계|총계|소계|รวม)\\s*$`;
const CAPTION = `(?i)^\\s*(?:${WORDS}) ?[:：]`;
/** Labels are looked for in the first columns, and sums in the last. */
const LABEL_COLUMNS = 4;
const SUMMED_COLUMNS = 24;
/** A longer file is searched only if one of its first or last rows has such a label. */
const SEARCHED_ROWS = 5000;
const EDGE_LINES = 3;
const MAX_TOTALS = 2000;

/** One column of some rows. */
interface Sum {
  sum: number;
  count: number;
  least: number;
  greatest: number;
}

/** The rows up to a labelled one, and that row unless the file ends first. */
interface Stretch {
  line: number | null;
  isCaptioned?: boolean;
  sums: Sum[];
  figures: { value: number | null; places: number | null }[] | null;
}

async function labelledLines(session: Session, { relation, rows, columns }: BatchFiles): Promise<number[]> {
  const isLabelled = columns
    .slice(0, LABEL_COLUMNS)
    .map(({ column }) => `regexp_matches(${identifier(column)}, ${literal(LABEL)})`)
    .join(' or ');
  const among = async (condition: string): Promise<number[]> => {
    const sql = `select _line from ${relation} where ${condition} and (${isLabelled}) order by 1 limit ${MAX_TOTALS + 1}`;
    return (await session.all<{ _line: number }>(sql)).map(({ _line }) => _line);
  };
  if (rows > SEARCHED_ROWS) {
    const { first, last } = await session.one<{ first: number; last: number }>(
      `select min(_line) as first, max(_line) as last from ${relation}`,
    );
    const atEdges = [
      ...(await among(`_line < ${first + EDGE_LINES}`)),
      ...(await among(`_line > ${last - EDGE_LINES}`)),
    ];
    if (atEdges.length === 0) return [];
  }
  const lines = await among('true');
  return lines.length > MAX_TOTALS ? [] : lines;
}

function stretchesOf(
  session: Session,
  { relation, columns }: BatchFiles,
  lines: number[],
  mark: DecimalMark,
): Promise<Stretch[]> {
  const summed = columns.slice(-SUMMED_COLUMNS);
  const firstCell = `coalesce(${columns
    .slice(0, LABEL_COLUMNS)
    .map(({ column }) => identifier(column))
    .join(', ')})`;
  const plain = plainNumberSql('_text', mark);
  const each = (sql: (cell: string) => string): string =>
    `[${summed.map((_, index) => sql(`_cells[${index + 1}]`)).join(', ')}]`;
  const texts = `list_transform([${summed.map(({ column }) => identifier(column)).join(', ')}], lambda _raw: ${asciiDigitsSql(trimmedSql(withoutFlagSql('_raw')))})`;
  return session.all<Stretch>(
    `with plain as (select _line, ${firstCell} as _label, list_transform(${texts}, lambda _text: ${plain}) as _plain from ${relation}),
     numbered as (
       select *, list_contains([${lines.join(', ')}], _line) as _is_labelled,
         count(*) filter (_is_labelled) over (order by _line rows between unbounded preceding and 1 preceding) as _stretch,
         list_transform(_plain, lambda _one: if(_is_labelled, null, ${numberSql('_one')})) as _cells
       from plain)
     select max(_line) filter (_is_labelled) as line,
       regexp_matches(any_value(_label) filter (_is_labelled), ${literal(CAPTION)}) as "isCaptioned",
       ${each((cell) => `{sum: coalesce(fsum(${cell}), 0), count: count(${cell}), least: min(${cell}), greatest: max(${cell})}`)} as sums,
       list_transform(any_value(_plain) filter (_is_labelled), lambda _one: {value: ${numberSql('_one')}, places: ${placesSql('_one')}}) as figures
     from numbered group by _stretch order by _stretch`,
  );
}

function combined(stretches: Stretch[], column: number): Sum {
  const sums = stretches.map(({ sums }) => sums[column]!).filter(({ count }) => count > 0);
  return {
    sum: sum(sums.map((each) => each.sum)),
    count: sum(sums.map(({ count }) => count)),
    least: Math.min(...sums.map(({ least }) => least)),
    greatest: Math.max(...sums.map(({ greatest }) => greatest)),
  };
}

/** Whether a labelled row's figures are the sums of `others`. One within their range may be an average, or a year. */
function addsUp({ figures }: Stretch, others: Stretch[]): boolean {
  let lead = 0;
  for (const [column, { value, places }] of (figures ?? []).entries()) {
    const { sum: total, count, least, greatest } = combined(others, column);
    // Rows numbered 1, 2 and 3 add up by chance.
    if (!value || count === 0 || (value === 3 && least === 1 && greatest === 2)) continue;
    const rounding = Math.min((count / 2) * 10 ** -Math.max(0, places ?? 0), Math.abs(value) / 200);
    if (Math.abs(total - value) <= rounding + Math.abs(value) * 1e-12) lead += 1;
    else if (value < least || value > greatest) lead -= 1;
  }
  return lead > 0;
}

/** The figures of some labelled rows, as the sums of a stretch. */
function asStretch(rows: Stretch[]): Stretch {
  const sums = rows[0]!.sums.map((_, column) => {
    const values = rows.flatMap(({ figures }) => figures?.[column]?.value ?? []);
    return { sum: sum(values), count: values.length, least: Math.min(...values), greatest: Math.max(...values) };
  });
  const figures = sums.map(({ sum: value }, column) => ({ value, places: rows[0]!.figures?.[column]?.places ?? 0 }));
  return { line: null, sums, figures };
}

/**
 * If one labelled row, or all of them together, add up the other rows, then none of them is data. Otherwise a name such as
 * Total Energies may be, and only the rows that add up everything else or that say "Total: …" are totals.
 */
function totalsAmong(stretches: Stretch[]): number[] {
  const labelled = stretches.filter(({ line }) => line !== null);
  const areAll =
    [...labelled, asStretch(labelled)].some((row) => addsUp(row, stretches)) ||
    labelled.every((row) => addsUp(row, [row])) ||
    labelled.every((row, index) => addsUp(row, stretches.slice(index + 1, index + 2)));
  const isGrand = (row: Stretch): boolean =>
    labelled.length > 1 && addsUp(row, [...stretches, asStretch(labelled.filter((other) => other !== row))]);
  return labelled.filter((row) => areAll || row.isCaptioned || isGrand(row)).map(({ line }) => line!);
}

/** Loads a table into `files`, without the rows that are totals of others. Those are rejected. */
export async function loadRows(session: Session, table: Table, files: BatchFiles): Promise<Loaded> {
  const loaded = await table.load(files);
  const labelled = table.mayHaveTotals && files.rows > 1 ? await labelledLines(session, files) : [];
  if (labelled.length === 0) return loaded;
  const byPoint = totalsAmong(await stretchesOf(session, files, labelled, '.'));
  const byComma = byPoint.length < labelled.length ? totalsAmong(await stretchesOf(session, files, labelled, ',')) : [];
  const lines = byComma.length > byPoint.length ? byComma : byPoint;
  if (lines.length === 0) return loaded;

  const raw = rawTextSql({ columns: files.columns, separator: table.separator });
  const totals = await session.all<{ line: number; raw: string }>(
    `select _line as line, ${raw} as raw from ${files.relation} where _line in (${lines.join(', ')})`,
  );
  await files.removeLines(session, lines);
  const rows = totals.map((total) => `(${total.line}::bigint, ${literal(total.raw)})`).join(', ');
  const rejected = `select line, '${TOTAL_CAUSE}' as cause, '${REASON}' as reason, raw from (values ${rows}) totals(line, raw)`;
  return {
    ...loaded,
    misshapen: loaded.misshapen ? `from (${loaded.misshapen}) union all by name ${rejected}` : rejected,
  };
}
