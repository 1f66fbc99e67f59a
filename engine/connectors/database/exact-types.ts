import { scaleOf, type ColumnPlan } from '../../definition/source.js';
import { hasLifelikeMissingWord } from '../../parse/values/value-sql.js';

/** The digits that a 64-bit number always has room for. */
const SHORT_DIGITS = 18;

/** Whether every value of a DuckDB type stays as it is in a column declared as `plan`: none is rounded or becomes null. */
export function readsExactly(plan: ColumnPlan, type: string): boolean {
  if (plan.range || plan.unit === '%' || hasLifelikeMissingWord(plan)) return false;
  if (plan.type === 'boolean') return type === 'BOOLEAN';
  if (plan.type === 'integer') return /^(U?(TINYINT|SMALLINT|INTEGER)|BIGINT)$/.test(type);
  const [, digits, places] = /^DECIMAL\((\d+),(\d+)\)$/.exec(type)?.map(Number) ?? [];
  if (plan.type !== 'decimal' || digits === undefined || places === undefined) return false;
  return places <= scaleOf(plan) && digits - places + scaleOf(plan) <= SHORT_DIGITS;
}
