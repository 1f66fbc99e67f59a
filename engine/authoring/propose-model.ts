import { namesOf } from '../definition/lookup.js';
import { headerKey } from '../intake/headers.js';
import { UsageError } from '../support/errors.js';
import { formatCount, suggestion } from '../support/text.js';
import type { ProposedColumn } from './name-columns.js';
import { isIdentifier, type ProposedKey } from './propose-key.js';

const MOST_CLASSES = 50;
/** Whole numbers with no more values than this are grades or flags rather than amounts. */
const MOST_NUMBERED_CLASSES = 10;
const MOST_CATEGORIES = 1000;

export interface ProposedModel {
  label: ProposedColumn;
  task: 'classification' | 'regression';
  features: ProposedColumn[];
}

function labelNamed(wanted: string, columns: ProposedColumn[]): ProposedColumn {
  const label =
    columns.find(({ header, name }) => header === wanted || name === wanted) ??
    columns.find(({ header }) => headerKey(header) === headerKey(wanted));
  if (!label)
    throw new UsageError(`--predict: the file has no column ${wanted}. ${suggestion(wanted, namesOf(columns))}`);

  const refusal = (problem: string): Error =>
    new UsageError(`--predict: ${label.header} ${problem}. Choose a number, or a column with a few classes.`);
  if (label.type === 'date' || label.type === 'timestamp') throw refusal(`is a ${label.type}`);
  if (label.distinct < 2) throw refusal('has fewer than two different values');
  if (label.type === 'text' && label.distinct > MOST_CLASSES)
    throw refusal(`has ${formatCount(label.distinct)} different texts`);
  return label;
}

/** A model of the column `wanted`, on every other column that describes rows rather than naming them. */
export function proposeModel(wanted: string, columns: ProposedColumn[], key: ProposedKey, rows: number): ProposedModel {
  const label = labelNamed(wanted, columns);
  const namesRows = (column: ProposedColumn): boolean =>
    (column.type === 'text' || isIdentifier(column)) &&
    (column.distinct > Math.min(MOST_CATEGORIES, rows / 2) || (key.columns.length === 1 && key.columns[0] === column));
  const features = columns.filter((column) => column !== label && column.distinct > 1 && !namesRows(column));
  if (features.length === 0)
    throw new UsageError(`--predict: the file has no other column that ${label.header} could be learned from.`);

  const isAmount =
    label.distinct > MOST_NUMBERED_CLASSES ? label.type !== 'text' : label.type === 'number' && label.distinct > 2;
  return { label, task: isAmount ? 'regression' : 'classification', features };
}
