import type { Compilation } from '../compilation.js';
import { namesOf } from '../lookup.js';
import type { Uncertainty } from './definition.js';
import type { Drawing, Field, ViewPlan } from './plan.js';

const DEFAULT_MIN_COUNT = 30;
const DEFAULT_INTERVAL_LABEL = '95% interval';

/** The options of a drawing that name columns of its query. */
const NUMBER_OPTIONS = ['value', 'size', 'latitude', 'longitude', 'count'];
const COLUMN_OPTIONS = ['category', 'series', 'x', 'y', 'region', ...NUMBER_OPTIONS];

/** A panel's options, without those that all panels have. */
export type DrawingOptions = Uncertainty & { kind: Drawing['kind']; value?: string | string[]; stacked?: boolean };

/** Checks a panel's options against the columns of its query, and fills in their defaults. */
export function compileDrawing(
  compilation: Compilation,
  optionPath: string[],
  options: DrawingOptions,
  fields: Field[],
): Pick<ViewPlan, 'drawing' | 'intervalMethod'> {
  const errorAt = (option: string, message: string): Error => compilation.errorAt([...optionPath, option], message);
  const requireColumn = (option: string, name: string, isNumber = true): void => {
    const { type } = compilation.named([...optionPath, option], 'column', fields, name);
    if (isNumber && type !== 'number') throw errorAt(option, `${name} must be a number, but it is ${type}.`);
  };
  for (const [option, names] of Object.entries(options).filter(([name]) => COLUMN_OPTIONS.includes(name))) {
    for (const name of [names ?? []].flat()) requireColumn(option, String(name), NUMBER_OPTIONS.includes(option));
  }

  const { count, minCount, interval, reference, stacked } = options;
  if (typeof reference?.value === 'string') requireColumn('reference', reference.value);
  const needsCount = 'this needs count: the column with the number of rows behind each value.';
  if (!count && minCount !== undefined) throw errorAt('minCount', needsCount);
  if (!count && interval === 'share') throw errorAt('interval', needsCount);
  const drawing = { ...options, ...(count && { minCount: minCount ?? DEFAULT_MIN_COUNT }) };
  if (!interval) return { drawing: drawing as Drawing };

  const values = [options.value].flat();
  if (values.length > 1 || stacked)
    throw errorAt(
      'interval',
      'an interval belongs to a single value that is not stacked. Use series to compare groups.',
    );
  if (typeof interval !== 'string') {
    for (const name of [interval.low, interval.high]) requireColumn('interval', name);
    const label = interval.label ?? DEFAULT_INTERVAL_LABEL;
    return { drawing: { ...drawing, interval: { ...interval, label } } as Drawing };
  }
  const added = { low: `${values[0]}_low`, high: `${values[0]}_high`, label: DEFAULT_INTERVAL_LABEL };
  const taken = namesOf(fields).find((name) => name === added.low || name === added.high);
  if (taken) throw errorAt('interval', `the query already has a column ${taken}. Rename it, or give { low, high }.`);
  return { drawing: { ...drawing, interval: added } as Drawing, intervalMethod: interval };
}
