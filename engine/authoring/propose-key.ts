import { countRows, type Session } from '../duckdb/session.js';
import type { Inspection } from '../intake/inspect.js';
import { identifiers } from '../support/sql.js';
import type { ProposedColumn } from './name-columns.js';

const MOST_CANDIDATES = 8;
const MOST_KEY_COLUMNS = 3;

export interface ProposedKey {
  columns: ProposedColumn[];
  /** Nothing shorter identifies a row, so the key is every column. */
  isWholeRow: boolean;
  /** The rows that repeat another in every column, and so will count once. */
  repeatedRows: number;
}

export function isIdentifier({ name, type }: ProposedColumn): boolean {
  return (type === 'text' || type === 'integer') && /^id_|(^|_)(id|uuid|key|code|ref|no|nr|number|sku)$/.test(name);
}

/** A measurement may happen to be unique in this file, but as a key it would make the next file replace other rows. */
function mayIdentify(column: ProposedColumn): boolean {
  if (column.type === 'integer')
    return isIdentifier(column) || /(^|_)(year|quarter|month|week|day|hour|line)$/.test(column.name);
  return column.type !== 'number' && column.type !== 'boolean';
}

function* combinations<T>(items: T[], size: number): Generator<T[]> {
  if (size === 0) yield [];
  else {
    for (const [index, item] of items.entries())
      for (const rest of combinations(items.slice(index + 1), size - 1)) yield [item, ...rest];
  }
}

/** The fewest columns, identifiers first and then from the left, that tell the file's different rows apart. */
export async function proposeKey(
  session: Session,
  { relation, rows }: Inspection,
  columns: ProposedColumn[],
): Promise<ProposedKey> {
  const countDistinct = (some: ProposedColumn[]): Promise<number> =>
    countRows(session, `(select distinct ${identifiers(some.map((column) => column.inspectedName))} from ${relation})`);
  const differentRows = await countDistinct(columns);
  const repeatedRows = rows - differentRows;
  const candidates = columns
    .filter((column) => column.nulls === 0 && mayIdentify(column))
    .sort((a, b) => Number(isIdentifier(b)) - Number(isIdentifier(a)))
    .slice(0, MOST_CANDIDATES);

  for (let size = 1; size <= MOST_KEY_COLUMNS; size++) {
    for (const key of combinations(candidates, size)) {
      const possible = key.reduce((product, { distinct }) => product * distinct, 1);
      if (possible >= differentRows && (await countDistinct(key)) === differentRows)
        return { columns: key, isWholeRow: false, repeatedRows };
    }
  }
  return { columns, isWholeRow: true, repeatedRows };
}
