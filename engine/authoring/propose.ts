import type { DateOrder } from '../definition/source.js';
import type { Session } from '../duckdb/session.js';
import type { Inspection } from '../intake/inspect.js';
import { HeadraceError } from '../support/errors.js';
import { nameColumns, type ProposedColumn } from './name-columns.js';
import { isIdentifier, proposeKey, type ProposedKey } from './propose-key.js';
import { proposeModel, type ProposedModel } from './propose-model.js';

const MOST_GROUPS = 60;

/** A first pipeline for a file. It holds the file's headers and none of its values. */
export interface Proposal {
  name: string;
  rows: number;
  columns: ProposedColumn[];
  dateOrder?: DateOrder;
  key: ProposedKey;
  /** What the mart has one row for: each value of this column, or each month of it. */
  group: ProposedColumn;
  /** The number that the mart averages. */
  measure?: ProposedColumn;
  model?: ProposedModel;
  /** The names that SQL must quote. */
  keywords: Set<string>;
}

export function isMoment({ type }: ProposedColumn): boolean {
  return type === 'date' || type === 'timestamp';
}

function groupOf(columns: ProposedColumn[], rows: number): ProposedColumn {
  const few = columns.filter(({ distinct }) => distinct > 1 && distinct <= MOST_GROUPS && distinct < rows);
  const byFewest = columns.toSorted((a, b) => (a.distinct || Infinity) - (b.distinct || Infinity));
  return few.find(({ type }) => type === 'text') ?? columns.find(isMoment) ?? few[0] ?? byFewest[0]!;
}

export async function propose(
  session: Session,
  inspection: Inspection,
  { name, file, predict }: { name: string; file: string; predict?: string },
): Promise<Proposal> {
  const { rows, dateOrder } = inspection;
  const columns = nameColumns(inspection.columns);
  if (rows === 0 || columns.length === 0)
    throw new HeadraceError(
      `${file} has no rows under a header, so its columns cannot be typed. Give a file with some.`,
    );

  const key = await proposeKey(session, inspection, columns);
  const group = groupOf(columns, rows);
  const amounts = columns.filter(
    (column) => column !== group && !isIdentifier(column) && (key.isWholeRow || !key.columns.includes(column)),
  );
  const measure = amounts.find(({ type }) => type === 'number') ?? amounts.find(({ type }) => type === 'integer');
  const model = predict === undefined ? undefined : proposeModel(predict, columns, key, rows);
  const keywords = await session.all<{ word: string }>(
    `select keyword_name as word from duckdb_keywords() where keyword_category <> 'unreserved'`,
  );
  return {
    name,
    rows,
    columns,
    dateOrder,
    key,
    group,
    measure,
    model,
    keywords: new Set(keywords.map(({ word }) => word)),
  };
}
