import type { Field } from '../client/types.js';
import { formatValue } from './format.js';

/** A score with the ends of its 95% interval, where it has one. */
export interface Estimate {
  score: number | null;
  interval?: number[] | null;
}

export const scoreField = (name: string, label: string): Field => ({ name, type: 'number', label });

/** Three decimals, but two significant digits at least, so that small errors can be told apart. */
export function formatScore(score: number | null): string {
  const size = Math.abs(score ?? 0);
  if (size > 0 && size < 0.01) return score!.toPrecision(2);
  return formatValue({ ...scoreField('score', 'Score'), decimals: size < 1000 ? 3 : 0 }, score);
}

export const formatInterval = ({ interval }: Estimate): string => interval?.map(formatScore).join(' to ') ?? '–';

/** An estimate as the columns of a chart's row, and the fields and drawing options that go with them. */
export const estimateColumns = ({ score, interval }: Estimate): Record<string, number | null> => ({
  score,
  low: interval?.[0] ?? null,
  high: interval?.[1] ?? null,
});
export const estimateFields = (metric: string, counted: string): Field[] => [
  scoreField('score', metric),
  scoreField('low', 'Interval from'),
  scoreField('high', 'Interval to'),
  { name: 'rows', type: 'number', label: counted },
];
export const ESTIMATE_DRAWING = {
  value: ['score'],
  interval: { low: 'low', high: 'high', label: '95% interval' },
  count: 'rows',
  minCount: 100,
};
