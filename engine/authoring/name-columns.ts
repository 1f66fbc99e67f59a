import { headerKey } from '../intake/headers.js';
import type { InspectedColumn } from '../intake/inspect.js';
import { SAMPLE_COLUMN } from '../samples/label.js';

/** Leaves room in a name for a prefix such as `avg_` or `dm_by_`. */
const NAME_LENGTH = 36;
/** The lake, the scores and the generated tables have columns of these names, and every object has a constructor. */
const RESERVED = [
  'constructor',
  'rowid',
  'situation_date',
  'prediction',
  'confidence',
  'model_version',
  'row_count',
  'row_id',
];

export interface ProposedColumn extends InspectedColumn {
  /** Its name among the inspected rows. */
  inspectedName: string;
  /** The header, where the name alone would not find it. */
  alias?: string;
}

/** Gives each column a name that a definition accepts and that leads back to its own header and no other. */
export function nameColumns(inspected: InspectedColumn[]): ProposedColumn[] {
  const keys = inspected.map(({ header }) => headerKey(header));
  const taken = new Set(RESERVED);
  // A column without a header, such as the row index that pandas adds, could not be found in the next file.
  const named = inspected.filter(({ header }) => !['', 'Unnamed: 0', SAMPLE_COLUMN].includes(header.trim()));

  return named.map((column) => {
    const own = headerKey(column.header);
    const others = keys.toSpliced(keys.indexOf(own), 1);
    const base = column.name.slice(0, NAME_LENGTH).replace(/_$/, '');
    let name = base;
    for (let copy = 1; taken.has(name) || others.includes(headerKey(name)); copy++) name = `${base}_${copy}`;
    taken.add(name);
    return { ...column, name, inspectedName: column.name, ...(headerKey(name) !== own && { alias: column.header }) };
  });
}
