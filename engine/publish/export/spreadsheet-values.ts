import { NUMBER_TYPE } from '../../definition/compile-table.js';
import type { Column } from '../../definition/table.js';
import type { Session } from '../../platform/duckdb/session.js';
import { FORMULA_START } from '../../platform/support/csv.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { identifier, literal } from '../../platform/support/sql.js';
import { formatCount } from '../../platform/support/text.js';

const MOST_CELL_CHARACTERS = 32_767;
/** A spreadsheet keeps 15 digits of a number. */
const CELL_DIGITS = 15;
/** What XML, and so a workbook, cannot hold. */
const CONTROL_CHARACTERS = '[\\x00-\\x08\\x0B\\x0C\\x0E-\\x1F\\x{FFFE}\\x{FFFF}]';

const isMoment = (type: string): boolean => /^(DATE|TIMESTAMP)$/.test(type);
const isPlain = (type: string): boolean => NUMBER_TYPE.test(type) || type === 'BOOLEAN' || isMoment(type);

function asText({ name, type }: Column): string {
  return /^(STRUCT|MAP)\(|\]$/.test(type) ? `to_json(${identifier(name)})::varchar` : `${identifier(name)}::varchar`;
}

/** A column for CSV. As in `csvLine`, text that a spreadsheet would run gets a leading apostrophe. */
export function csvColumn(column: Column): string {
  const header = identifier(new RegExp(FORMULA_START).test(column.name) ? `'${column.name}` : column.name);
  if (isPlain(column.type)) return `${identifier(column.name)} as ${header}`;
  const text = asText(column);
  const isFormula = `regexp_matches(${text}, ${literal(FORMULA_START)}) and not regexp_full_match(${text}, '-\\d+(\\.\\d+)?')`;
  return `case when ${isFormula} then '''' || ${text} else ${text} end as ${header}`;
}

/** The condition under which a value would not survive in a cell of its own type. */
function misfit(column: Column): string {
  const value = identifier(column.name);
  if (!isPlain(column.type)) return `length(${asText(column)}) > ${MOST_CELL_CHARACTERS}`;
  if (isMoment(column.type)) return `${value} not between date '1900-03-01' and date '9999-12-31'`;
  if (column.type === 'BOOLEAN') return 'false';
  if (/^(FLOAT|DOUBLE)$/.test(column.type)) return `not isfinite(${value})`;
  const isLarge = `abs(${value}::double) >= 1e${CELL_DIGITS}`;
  const digits = `strlen(trim(translate(${value}::varchar, '-.', ''), '0'))`;
  return column.type.startsWith('DECIMAL') ? `${isLarge} or ${digits} > ${CELL_DIGITS}` : isLarge;
}

/**
 * The columns for a workbook. Its text cells are never formulas, so they need no apostrophe. A column with a number or a
 * date that a cell would alter is written as text.
 */
export async function workbookColumns(
  session: Session,
  table: string,
  relation: string,
  columns: Column[],
): Promise<string[]> {
  const { misfits } = await session.one<{ misfits: (boolean | null)[] }>(
    `select [${columns.map((column) => `bool_or(${misfit(column)})`).join(', ')}] as misfits from ${relation}`,
  );
  return columns.map((column, index) => {
    const name = identifier(column.name);
    if (isPlain(column.type)) return misfits[index] ? `${asText(column)} as ${name}` : name;
    if (misfits[index]) {
      throw new HeadraceError(
        `${table}.${column.name} has text of more than the ${formatCount(MOST_CELL_CHARACTERS)} characters that a cell holds. Export it as csv or parquet.`,
      );
    }
    return `regexp_replace(${asText(column)}, ${literal(CONTROL_CHARACTERS)}, '\uFFFD', 'g') as ${name}`;
  });
}
