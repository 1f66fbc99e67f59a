import { HeadraceError } from '../../platform/support/errors.js';

/** For what JSON would refuse, or turn into null or `{}` without a word. Text that a column cannot read gets a warning. */
function replacer(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const given = this[key];
  if (given instanceof Uint8Array) return Buffer.from(given).toString('hex');
  if (given instanceof Date && value === null) return String(given);
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) return String(value);
  if (value instanceof Promise) throw new HeadraceError('a row holds a promise. Await it first.');
  if (value instanceof Set) return [...value];
  if (value instanceof Map) return Object.fromEntries(value) as object;
  return value === undefined ? null : value;
}

/** A copy of the user's rows in JSON's types. */
export function plainValues(rows: unknown[]): unknown[] {
  return JSON.parse(JSON.stringify(rows, replacer)) as unknown[];
}
