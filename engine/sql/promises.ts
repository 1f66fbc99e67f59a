import { namesOf } from '../definition/lookup.js';
import type { DayWindow } from '../definition/table.js';
import { plural } from '../platform/support/text.js';
import { reachOf } from './reach.js';
import { Unprovable, type Relation } from './relation.js';

/** Why it cannot be proved that a query keeps to its declared window, and apart by the other columns of `by`. */
export function windowObstacle(
  root: Relation,
  inputs: readonly string[],
  by: readonly string[],
  { column: day, daysBefore = 0, daysAfter = 0 }: DayWindow,
): string | undefined {
  try {
    for (const column of by) {
      const position = namesOf(root.columns).indexOf(column);
      const [from, to] = reachOf(root, position, { inputs, column }) ?? [0, 0];
      const [before, after] = column === day ? [daysBefore, daysAfter] : [0, 0];
      if (-from > before) return `it looks ${plural(-from, 'day')} back in ${column}`;
      if (to > after) return `it looks ${plural(to, 'day')} ahead in ${column}`;
    }
    return undefined;
  } catch (error) {
    if (error instanceof Unprovable) return error.message;
    throw error;
  }
}
