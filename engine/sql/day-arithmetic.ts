// Reads the few forms of date arithmetic whose number of days is certain.
import { functionName } from '../platform/duckdb/functions.js';
import { wholeNumberOf, type Expression } from '../platform/duckdb/syntax-tree.js';
import { leafOf, positionOf, type ColumnId, type Condition, type Leaf } from './relation.js';

/** A number of days from the first to the second, both included. */
export type DayRange = readonly [from: number, to: number];

export const plus = (a: DayRange, b: DayRange): DayRange => [a[0] + b[0], a[1] + b[1]];

const DAYS: Record<string, number> = { day: 1, week: 7 };

/** The days in `7`, `interval 7 day` or `interval '1 week'`. */
export function constantDays(expression: Expression): number | undefined {
  const [, count, unit] = /^(\d+) (day|week)s?$/i.exec(String(expression.child?.value?.value)) ?? [];
  if (unit && expression.cast_type?.id === 'INTERVAL') return Number(count) * DAYS[unit.toLowerCase()]!;
  const [, made] = /^to_(day|week)s$/.exec(functionName(expression)) ?? [];
  if (!made) return wholeNumberOf(expression);
  // The parser wraps the count in casts and `trunc`, none of which changes a whole number.
  let inner = expression.children![0]!;
  while (/^(INTEGER|DOUBLE)$/.test(inner.cast_type?.id ?? '') || functionName(inner) === 'trunc')
    inner = inner.child ?? inner.children![0]!;
  const units = wholeNumberOf(inner);
  return units && units * DAYS[made]!;
}

/** A date column, moved by some days. */
export function shiftOf(
  expression: Expression,
  find: Condition['find'],
  leaves: Leaf[],
): { column: ColumnId; days: number } | undefined {
  if (expression.class === 'COLUMN_REF') {
    const column = find(expression);
    return column && leaves[leafOf(column)]!.columns[positionOf(column)]!.type === 'DATE'
      ? { column, days: 0 }
      : undefined;
  }
  if (expression.cast_type?.id === 'DATE') return shiftOf(expression.child!, find, leaves);
  const sign = { '+': 1, '-': -1 }[functionName(expression)];
  const [left, right] = expression.children ?? [];
  const [base, days] = sign && left && right ? [shiftOf(left, find, leaves), constantDays(right)] : [];
  return base && days !== undefined ? { column: base.column, days: base.days + sign! * days } : undefined;
}

/** `column`, less `other`, is in `range`. */
export interface Bound {
  column: ColumnId;
  other: ColumnId;
  range: DayRange;
}

/** The left side, less the right. */
const COMPARISONS: Record<string, DayRange> = {
  COMPARE_EQUAL: [0, 0],
  COMPARE_LESSTHAN: [-Infinity, -1],
  COMPARE_LESSTHANOREQUALTO: [-Infinity, 0],
  COMPARE_GREATERTHAN: [1, Infinity],
  COMPARE_GREATERTHANOREQUALTO: [0, Infinity],
};

/** What a condition says of the days between two date columns, from the side of each. */
export function boundsIn({ tree, find }: Condition, leaves: Leaf[]): Bound[] {
  const compared = (type: string, left?: Expression, right?: Expression): Bound[] => {
    const [a, b] = COMPARISONS[type] ? [left!, right!].map((side) => shiftOf(side, find, leaves)) : [];
    if (!a || !b) return [];
    const [from, to] = plus(COMPARISONS[type]!, [b.days - a.days, b.days - a.days]);
    return [
      { column: a.column, other: b.column, range: [from, to] },
      { column: b.column, other: a.column, range: [-to, -from] },
    ];
  };
  if (tree.type !== 'COMPARE_BETWEEN') return compared(tree.type, tree.left, tree.right);
  return [
    ...compared('COMPARE_GREATERTHANOREQUALTO', tree.input, tree.lower),
    ...compared('COMPARE_LESSTHANOREQUALTO', tree.input, tree.upper),
  ];
}
