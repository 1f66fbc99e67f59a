import type { PreparedFeature } from '../trained-model.js';
import { binLookup } from './feature-reader.js';

const DAY_MS = 86_400_000;

/** A feature's value that no training row prepared the model for. Dates are given as text. */
export interface Unfamiliar {
  feature: string;
  value: number | string;
  /** The least and greatest training value. Absent for a category, which was never seen. */
  range?: (number | string)[];
}

export function unfamiliarValue(feature: PreparedFeature, value: number | string | null): Unfamiliar | undefined {
  if (value === null) return undefined;
  if (feature.kind === 'category')
    return binLookup(feature).has(String(value)) ? undefined : { feature: feature.name, value };
  const { name, range, reference } = feature;
  // Training values are kept in 32 bits.
  const number = Math.fround(Number(value));
  if (!range || !Number.isFinite(value) || (number >= range[0] && number <= range[1])) return undefined;
  const shown = (each: number): number | string =>
    (reference.isDate && new Date(each * DAY_MS).toJSON()?.split('T')[0]) || Number(each.toPrecision(7));
  return { feature: name, value: shown(Number(value)), range: range.map(shown) };
}
