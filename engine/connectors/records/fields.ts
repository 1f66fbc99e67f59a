import type { ColumnPlan } from '../../definition/source.js';
import { matchHeaders } from '../../parse/layout/headers.js';
import { isRecord } from './exact-json.js';

const MAX_LAYOUTS = 1000;

/** A record's values by name. Those of nested objects are also given one by one, as `address.city`. */
function flatten(
  record: Record<string, unknown>,
  prefix = '',
  into = new Map<string, unknown>(),
): Map<string, unknown> {
  const entries = Object.entries(record);
  for (const [key, value] of entries) if (!into.has(prefix + key)) into.set(prefix + key, value);
  for (const [key, value] of entries) if (isRecord(value)) flatten(value, `${prefix}${key}.`, into);
  return into;
}

export const fieldNames = (record: Record<string, unknown>): string[] => [...flatten(record).keys()];

/** Finds the declared columns in records, by the rules for a file's headers. */
export class FieldFinder {
  private readonly layouts = new Map<string, (number | undefined)[]>();

  constructor(private readonly columns: ColumnPlan[]) {}

  /** One value for each column: undefined where the record has no such field. */
  valuesOf(record: Record<string, unknown>): unknown[] {
    const fields = flatten(record);
    const names = [...fields.keys()];
    const id = names.join('\n');
    let layout = this.layouts.get(id);
    if (!layout) {
      const positions = matchHeaders(this.columns, names);
      layout = this.columns.map(({ name }) => positions.get(name));
      if (this.layouts.size < MAX_LAYOUTS) this.layouts.set(id, layout);
    }
    const values = [...fields.values()];
    return layout.map((position) => (position === undefined ? undefined : values[position]));
  }
}
