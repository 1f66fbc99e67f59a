import { namesOf } from '../definition/lookup.js';
import { isNumberType } from '../definition/source.js';
import { ROW_INDEX } from '../parse/layout/column-names.js';
import { headerKey } from '../parse/layout/headers.js';
import type { InspectedColumn } from './inspect.js';
import { UsageError } from '../platform/support/errors.js';
import { formatCount, suggestion } from '../platform/support/text.js';
import { isIdentifier, type ProposedKey } from './propose-key.js';

const MOST_CLASSES = 50;
/** Whole numbers with no more values than this are grades or flags rather than amounts. */
const MOST_NUMBERED_CLASSES = 10;
const MOST_CATEGORIES = 1000;

export interface ProposedModel {
  label: InspectedColumn;
  task: 'classification' | 'regression';
  features: InspectedColumn[];
}

export function columnNamed(wanted: string, columns: InspectedColumn[]): InspectedColumn | undefined {
  return (
    columns.find(({ header, name }) => header === wanted || name === wanted) ??
    columns.find(({ header }) => headerKey(header) === headerKey(wanted))
  );
}

function labelNamed(wanted: string, columns: InspectedColumn[]): InspectedColumn {
  const label = columnNamed(wanted, columns);
  if (!label)
    throw new UsageError(`--predict: the file has no column ${wanted}. ${suggestion(wanted, namesOf(columns))}`);

  const refusal = (problem: string): Error =>
    new UsageError(`--predict: ${label.header} ${problem}. Choose a number, or a column with a few classes.`);
  if (['date', 'timestamp', 'time', 'duration'].includes(label.type)) throw refusal(`is a ${label.type}`);
  if (label.distinct < 2) throw refusal('has fewer than two different values');
  if (label.type === 'text' && label.distinct > MOST_CLASSES)
    throw refusal(`has ${formatCount(label.distinct)} different texts`);
  return label;
}

/** A model of the column `wanted`, on every other column that describes rows rather than naming them. */
export function proposeModel(
  wanted: string,
  { columns, key, rows }: { columns: InspectedColumn[]; key: ProposedKey; rows: number },
): ProposedModel {
  const label = labelNamed(wanted, columns);
  const namesRows = (column: InspectedColumn): boolean =>
    (column.type === 'text' || isIdentifier(column)) &&
    (column.distinct > Math.min(MOST_CATEGORIES, rows / 2) || (key.columns.length === 1 && key.columns[0] === column));
  const features = columns.filter(
    (column) => column !== label && column.distinct > 1 && column.name !== ROW_INDEX && !namesRows(column),
  );
  if (features.length === 0)
    throw new UsageError(`--predict: the file has no other column that ${label.header} could be learned from.`);

  const isWhole = label.values.every((value) => /^-?\d+$/.test(value) || label.missing.includes(value));
  const isAmount = isNumberType(label.type) && label.distinct > (isWhole ? MOST_NUMBERED_CLASSES : 2);
  // Classes have no values between them.
  if (!isAmount && isWhole && isNumberType(label.type)) Object.assign(label, { type: 'integer', scale: undefined });
  return { label, task: isAmount ? 'regression' : 'classification', features };
}
