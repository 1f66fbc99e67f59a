import { SITUATION_DATE } from '../definition/compile-source.js';
import { isDateType } from '../definition/source.js';
import type { Session } from '../platform/duckdb/session.js';
import { toPrintedValue, type Json } from '../platform/duckdb/values.js';
import type { FoundRows } from '../parse/layout/find-tables.js';
import type { InspectedColumn, Inspection } from './inspect.js';
import { identifiers } from '../platform/support/sql.js';
import { isIdentifier, isMeasure, proposeKey, type ProposedKey } from './propose-key.js';
import type { ProposedModel } from './propose-model.js';

const MOST_GROUPS = 60;
const PREVIEW_ROWS = 3;
/** So many whole numbers without one repeat, under a name that says nothing, are probably serial numbers. */
const LEAST_SERIAL_ROWS = 30;

/** A first source for the files of one layout. */
export interface ProposedSource extends Inspection {
  name: string;
  files: string[];
  /** The rows of all of them. */
  totalRows: number;
  key: ProposedKey;
  /** A wide table without a key can be revised only by replacing it whole. */
  isSnapshot: boolean;
  /** Its first rows, as they were read. */
  preview: Json[][];
}

/** A first pipeline. Its mart and model are of the first source. */
export interface Proposal extends ProposedMart {
  name: string;
  sources: ProposedSource[];
  model?: ProposedModel;
  /** The names that SQL must quote. */
  keywords: Set<string>;
}

interface ProposedMart {
  /** What the mart has one row for: each value of this column, or each month of it. */
  group: Pick<InspectedColumn, 'name' | 'type'>;
  /** The number that the mart averages. */
  measure?: InspectedColumn;
}

function groupOf({ columns, rows, unpivot }: ProposedSource): ProposedMart['group'] {
  if (unpivot) return columns.find(({ name }) => name === unpivot.period)!;
  const labels = columns.filter(
    ({ type, role, flagOf, distinct }) =>
      distinct > 0 &&
      !flagOf &&
      (type === 'text'
        ? !['money', 'measure', 'count', 'coordinate', 'duration'].includes(role)
        : type === 'boolean' || (type === 'integer' && ['period', 'category', 'place'].includes(role))),
  );
  const few = labels.filter(({ distinct }) => distinct > 1 && distinct <= MOST_GROUPS && distinct < rows);
  const [fewest] = labels.toSorted((a, b) => a.distinct - b.distinct);
  return (
    few.find(({ type, role }) => type === 'text' && role !== 'free text') ??
    columns.find(({ type, distinct }) => isDateType(type) && distinct > 0) ??
    few[0] ??
    fewest ?? { name: SITUATION_DATE.name, type: 'date' }
  );
}

/** Never an identifier, a coordinate or a part of the key. */
function measureOf({ columns, rows, key, unpivot }: ProposedSource): InspectedColumn | undefined {
  const isSerial = ({ role, distinct, values }: InspectedColumn): boolean =>
    role === 'unknown' &&
    rows >= LEAST_SERIAL_ROWS &&
    distinct >= rows * 0.98 &&
    values.every((value) => /^\d+$/.test(value));
  const measures = columns.filter(
    (column) => isMeasure(column) && !isIdentifier(column) && column.distinct > 0 && !key.columns.includes(column),
  );
  return (
    measures.find(({ name }) => name === unpivot?.value) ??
    measures.find(({ type }) => type === 'decimal') ??
    measures.find(({ role }) => role !== 'unknown') ??
    measures.find((column) => !isSerial(column))
  );
}

export function proposeMart(source: ProposedSource): ProposedMart {
  return { group: groupOf(source), measure: measureOf(source) };
}

export async function proposeSource(
  session: Session,
  name: string,
  tables: FoundRows[],
  inspection: Inspection,
): Promise<ProposedSource> {
  const key = await proposeKey(session, inspection);
  const names = identifiers(inspection.columns.map((column) => column.name));
  const first = await session.connection.runAndReadAll(
    `select ${names} from ${inspection.relations[0]} order by _line limit ${PREVIEW_ROWS}`,
  );
  return {
    ...inspection,
    name,
    files: tables.map(({ file }) => file),
    totalRows: tables.reduce((rows, { files }) => rows + files.rows, 0),
    key,
    isSnapshot: inspection.unpivot !== undefined && key.columns.length === 0,
    preview: first.convertRows(toPrintedValue),
  };
}

export async function sqlKeywords(session: Session): Promise<Set<string>> {
  const keywords = await session.all<{ word: string }>(
    `select keyword_name as word from duckdb_keywords() where keyword_category <> 'unreserved'`,
  );
  return new Set(keywords.map(({ word }) => word));
}
