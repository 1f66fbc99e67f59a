import type { EChartsOption } from 'echarts';
import type { Field, Row } from '../client/types.js';
import { fieldNamed, type Canvas } from './canvas.js';
import { formatValue, titleOf } from './format.js';

/** The rows that share a colour, and the column that they draw. */
export interface Series {
  name: string;
  field: Field;
  rows: Row[];
}

export function seriesOf(canvas: Canvas, { value, series }: { value: string[]; series?: string }): Series[] {
  const fields = value.map((name) => fieldNamed(canvas, name));
  if (!series) return fields.map((field) => ({ name: titleOf(field), field, rows: canvas.rows }));
  const groups = new Map<string, Series>();
  for (const row of canvas.rows) {
    const name = formatValue(fieldNamed(canvas, series), row[series]);
    if (!groups.has(name)) groups.set(name, { name, field: fields[0]!, rows: [] });
    groups.get(name)!.rows.push(row);
  }
  return [...groups.values()];
}

export const colourOf = ({ theme }: Canvas, index: number): string => theme.series[index % theme.series.length]!;

/** The name of the axis that the series share: their one title, or their common unit. */
export function measureOf(series: Series[]): string {
  const fields = [...new Set(series.map(({ field }) => field))];
  if (fields.length === 1) return titleOf(fields[0]!);
  return fields.every(({ unit }) => unit === fields[0]?.unit) ? (fields[0]?.unit ?? '') : '';
}

/** A legend above the plot, and the height that it takes. A single column's series is named by its axis. */
export function legendOf({ theme, width }: Canvas, series: Series[]): { legend: EChartsOption['legend']; top: number } {
  const show = series.some(({ name }) => name !== measureOf(series));
  const lines = Math.ceil(series.reduce((sum, { name }) => sum + 7 * name.length + 40, 0) / width);
  const type = lines > 3 ? 'scroll' : 'plain';
  const textStyle = { color: theme.text };
  return {
    legend: {
      show,
      data: series.map(({ name }) => name),
      type,
      top: 0,
      itemGap: 18,
      itemWidth: 16,
      itemHeight: 10,
      textStyle,
      pageTextStyle: textStyle,
    },
    top: show ? 10 + 28 * (lines > 3 ? 1 : lines) : 14,
  };
}
