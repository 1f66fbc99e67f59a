import { CategoryReader, numberReader, type ColumnReader } from '../columns/readers.js';
import type { CategoryFeature, PreparedFeature } from '../trained-model.js';

const binLookups = new WeakMap<CategoryFeature, Map<string | null, number>>();

export function binLookup(feature: CategoryFeature): Map<string | null, number> {
  const lookup = binLookups.get(feature) ?? new Map(feature.values.map((value, code) => [value, feature.bins[code]!]));
  binLookups.set(feature, lookup);
  return lookup;
}

/** Reads a number as it is, and a category as its bin. */
export function featureReader(feature: PreparedFeature): ColumnReader {
  if (feature.kind === 'number') return numberReader(feature.sql);
  const lookup = binLookup(feature);
  return new CategoryReader(feature.sql, (value) => lookup.get(value) ?? feature.unseenBin);
}
