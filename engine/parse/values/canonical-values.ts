// A column of a batch is canonical if each of its values needs nothing but a cast: it is written as a program would write
// it, is in range, and is no word for "no value". The pass that reads a CSV file finds that out, or a database's types
// tell it, and later passes just cast.
import { scaleOf, type ColumnPlan } from '../../definition/source.js';
import type { Workspace } from '../../platform/kernels/workspace.js';
import { fingerprint } from '../../platform/support/fingerprint.js';
import type { ParseSettings } from '../types.js';
import { castSql, guessSql, hasLifelikeMissingWord } from './value-sql.js';

const BOOLEANS = ['true', 'false', 'True', 'False', 'TRUE', 'FALSE', 't', 'f', '1', '0'];
/** The digits that a 64-bit number always has room for. */
const SHORT_DIGITS = 18;

/** A declared column, and SQL for its text in bronze. */
interface Declared {
  plan: ColumnPlan;
  raw: string;
}

/** Names a finding by all that it rests on, so that it lapses when the column is declared in another way. */
export const canonicalMark = ({ plan, raw }: Declared): string => fingerprint([raw, plan]).slice(0, 12);

export const isCanonicalIn = ({ canonical }: Pick<ParseSettings, 'canonical'>, column: Declared): boolean =>
  canonical?.includes(canonicalMark(column)) ?? false;

export function canonicalValueSql({ plan, raw }: Declared): string {
  return plan.type === 'text' ? raw : castSql(plan, guessSql({ ...plan, offset: 'drop' }, raw, { decimalMark: '.' }));
}

/** Whether the text of every value of a DuckDB type is canonical in a column declared as `plan`, null aside. */
export function isCanonicalByType(plan: ColumnPlan, type: string): boolean {
  if (plan.range || plan.unit === '%' || hasLifelikeMissingWord(plan)) return false;
  if (plan.type === 'boolean') return type === 'BOOLEAN';
  if (plan.type === 'integer') return /^(U?(TINYINT|SMALLINT|INTEGER)|BIGINT)$/.test(type);
  const [, digits, places] = /^DECIMAL\((\d+),(\d+)\)$/.exec(type)?.map(Number) ?? [];
  if (plan.type !== 'decimal' || digits === undefined || places === undefined) return false;
  return places <= scaleOf(plan) && digits - places + scaleOf(plan) <= SHORT_DIGITS;
}

/** Whether `count` values, given as spans of the workspace's memory, are canonical in a column declared as `plan`. */
export function areCanonical(workspace: Workspace, plan: ColumnPlan, spans: Uint32Array, count: number): boolean {
  const { kernels } = workspace;
  const values = spans.byteOffset;
  const countAmong = (words: string[]): number =>
    workspace.during(() => {
      const wordSpans = words.flatMap((word) => {
        const bytes = workspace.take<Uint8Array>(Uint8Array, Buffer.byteLength(word));
        bytes.set(Buffer.from(word));
        return [bytes.byteOffset, bytes.byteOffset + bytes.length];
      });
      const list = workspace.take<Uint32Array>(Uint32Array, wordSpans.length);
      list.set(wordSpans);
      return kernels.countAmong(values, count, list.byteOffset, words.length);
    });
  const limit = plan.type === 'number' ? Number.MAX_SAFE_INTEGER : Infinity;
  const [least, greatest] = [Math.max(-limit, plan.range?.[0] ?? -limit), Math.min(limit, plan.range?.[1] ?? limit)];
  const areNumbers = (wholeDigits: number, places: number): boolean =>
    kernels.areNumbers(values, count, wholeDigits, places, Number(plan.type === 'number'), least, greatest) === 1;

  if (plan.padTo || plan.unit === '%' || countAmong(plan.missing) > 0) return false;
  switch (plan.type) {
    case 'text':
      return kernels.areTexts(values, count) === 1;
    case 'integer':
      return areNumbers(SHORT_DIGITS, 0);
    case 'number':
      return areNumbers(2 * SHORT_DIGITS, 2 * SHORT_DIGITS);
    case 'decimal':
      return scaleOf(plan) < SHORT_DIGITS && areNumbers(SHORT_DIGITS - scaleOf(plan), scaleOf(plan));
    case 'boolean':
      return countAmong(BOOLEANS) === count;
    case 'date':
    case 'timestamp':
      return kernels.areMoments(values, count, Number(plan.type === 'timestamp')) === 1;
    case 'time':
    case 'duration':
      return false;
  }
}

/** The room that `areCanonical` takes in a workspace. */
export const bytesToTest = ({ missing }: ColumnPlan): number =>
  [...missing, ...BOOLEANS].reduce((bytes, word) => bytes + 3 * word.length + 256, 0);
