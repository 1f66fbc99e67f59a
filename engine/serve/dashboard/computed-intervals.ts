import type { Field, ViewPlan } from '../../definition/dashboard/plan.js';
import type { Row } from '../../platform/duckdb/values.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { countInterval, shareInterval, type Interval } from '../../platform/support/intervals.js';

/** A panel's columns and rows, with the ends of its interval added if it asks for that to be computed. */
export function withComputedInterval(
  panel: string,
  { drawing, fields, intervalMethod }: ViewPlan,
  rows: Row[],
): { fields: Field[]; rows: Row[] } {
  if (!intervalMethod || !('interval' in drawing) || !drawing.interval) return { fields, rows };
  const { low, high } = drawing.interval;
  const field = fields.find(({ name }) => name === drawing.value[0])!;

  const intervalOf = (row: Row): Interval | undefined => {
    const value = row[field.name];
    if (typeof value !== 'number') return undefined;
    if (value < 0 || (intervalMethod === 'share' && value > 1)) {
      throw new HeadraceError(
        `The panel ${panel} has interval: '${intervalMethod}', but ${field.name} is ${value}. ` +
          (intervalMethod === 'share' ? 'Give a share from 0 to 1.' : 'Give a count of 0 or more.'),
      );
    }
    if (intervalMethod === 'count') return countInterval(value);
    const count = Number(row[drawing.count!]);
    return count > 0 ? shareInterval(value, count) : undefined;
  };
  return {
    fields: [
      ...fields,
      { ...field, name: low, label: 'Interval from', unit: undefined },
      { ...field, name: high, label: 'Interval to', unit: undefined },
    ],
    rows: rows.map((row) => {
      const [from = null, to = null] = intervalOf(row) ?? [];
      return { ...row, [low]: from, [high]: to };
    }),
  };
}
