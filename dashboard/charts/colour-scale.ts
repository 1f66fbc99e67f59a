import type { VisualMapComponentOption } from 'echarts';
import type { Field } from '../client/types.js';
import type { Canvas } from './canvas.js';
import { formatShort, formatValue, numberOf, titleOf } from './format.js';

export const SCALE_HEIGHT = 50;

/** Rounded quantiles: each colour gets about as many rows, so one outlier cannot push all the others into one class. */
function limitsOf(values: number[], classes: number): number[] {
  const sorted = values.toSorted((a, b) => a - b);
  const distinct = [...new Set(sorted)];
  if (distinct.length <= classes) return distinct.slice(1);
  const limitsAmong = (among: number[]): number[] => {
    const quantile = (_: unknown, index: number): number => among[Math.floor(((index + 1) * among.length) / classes)]!;
    const limits = Array.from({ length: classes - 1 }, quantile);
    const rounded = (digits: number): number[] => [...new Set(limits.map((limit) => +limit.toPrecision(digits)))];
    return (rounded(2).length === classes - 1 ? rounded(2) : rounded(3)).filter((limit) => limit > sorted[0]!);
  };
  // Where most rows share one value, such as zero, the classes are cut among the distinct values instead.
  return limitsAmong(sorted).length === classes - 1 ? limitsAmong(sorted) : limitsAmong(distinct);
}

export interface ColourScale {
  /** Its legend, under the chart. */
  option: { visualMap: VisualMapComponentOption; graphic: object };
  /** 0 for the first colour, 1 for the last. */
  depthOf(value: number): number;
}

export function colourScale({ rows, theme, width }: Canvas, field: Field, dimension?: number): ColourScale {
  const values = rows.flatMap((row) => numberOf(row[field.name]) ?? []);
  const limits = limitsOf(values, theme.scale.length);
  const starts = [values.reduce((least, value) => Math.min(least, value), values[0] ?? 0), ...limits];
  const isExact = new Set(values).size <= starts.length;
  // The first class is labelled by a round number just below the least value.
  const unit = 10 ** (Math.floor(Math.log10(Math.abs(starts[0]!) || 1)) - 1);
  if (!isExact) starts[0] = Math.min(starts[0]!, Math.floor(starts[0]! / unit + 1e-9) * unit);
  const depthAt = (index: number): number => (limits.length === 0 ? 0.5 : index / limits.length);
  const pieces = starts.map((start, index) => ({
    gte: start,
    lt: starts[index + 1],
    color: theme.scale[Math.round(depthAt(index) * (theme.scale.length - 1))],
    label: isExact && field.names ? formatValue(field, start) : `${formatShort(field, start)}${isExact ? '' : '+'}`,
  }));
  const visualMap: VisualMapComponentOption = {
    type: 'piecewise',
    pieces,
    dimension,
    orient: 'horizontal',
    left: 'center',
    bottom: 0,
    padding: 3,
    itemWidth: 12,
    itemHeight: 12,
    itemGap: width < 420 ? 7 : 14,
    textGap: 4,
    selectedMode: false,
    textStyle: { color: theme.text, fontSize: width < 420 ? 11 : 12 },
  };
  const style = { text: titleOf(field), fill: theme.faint, fontSize: 12 };
  return {
    option: { visualMap, graphic: { type: 'text', left: 'center', bottom: 25, silent: true, style } },
    depthOf: (value) => depthAt(limits.filter((limit) => value >= limit).length),
  };
}
