import type { BarSeriesOption, EChartsOption } from 'echarts';
import type { Drawing, Field, Row } from '../client/types.js';
import { axisStyle, fieldNamed, gridOf, rowTooltip, type Canvas } from './canvas.js';
import { formatShort, formatValue, numberOf, titleOf } from './format.js';
import { colourOf, legendOf, measureOf, seriesOf } from './series.js';
import {
  axisExtent,
  formatSampleSize,
  hasTooFewRows,
  intervalOf,
  referenceLine,
  whiskers,
  type Span,
} from './uncertainty.js';

function formatBarValue(field: Field, value: number | null): string {
  return value === null || Math.abs(value) < 10_000 ? formatValue(field, value) : formatShort(field, value);
}

/** In the query's order. Horizontal bars read as a ranking, so categories with too few rows go to the end. */
function categoriesOf(rows: Row[], drawing: Drawing<'bar'>): unknown[] {
  const all = [...new Set(rows.map((row) => row[drawing.category]))];
  if (!drawing.horizontal) return all;
  const trusted = new Set(rows.filter((row) => !hasTooFewRows(drawing, row)).map((row) => row[drawing.category]));
  return [...all.filter((name) => trusted.has(name)), ...all.filter((name) => !trusted.has(name))];
}

/** An axis opposite the categories with each bar's value and count, where a label on the bar would hit its whisker. */
function figuresAxis(canvas: Canvas, drawing: Drawing<'bar'>, field: Field, categories: unknown[]): object {
  const rows = new Map(canvas.rows.map((row) => [row[drawing.category], row]));
  const data = categories.map((name) => {
    const row = rows.get(name)!;
    const figures = [formatBarValue(field, numberOf(row[field.name])), formatSampleSize(canvas, drawing, row)];
    const color = hasTooFewRows(drawing, row) ? canvas.theme.faint : canvas.theme.text;
    return { value: figures.filter(Boolean).join(drawing.horizontal ? ',  ' : '\n'), textStyle: { color } };
  });
  const hidden = { show: false };
  const axisLabel = { interval: 0, fontSize: 11 };
  return { type: 'category', inverse: drawing.horizontal, data, axisLine: hidden, axisTick: hidden, axisLabel };
}

export function barOption(canvas: Canvas, drawing: Drawing<'bar'>): EChartsOption {
  const { theme, width } = canvas;
  const { horizontal, stacked, interval, count } = drawing;
  const category = fieldNamed(canvas, drawing.category);
  const series = seriesOf(canvas, drawing);
  const { legend, top } = legendOf(canvas, series);
  const names = categoriesOf(canvas.rows, drawing);
  const positions = new Map(names.map((name, index) => [name, index]));
  const positionOf = (row: Row): number => positions.get(row[category.name])!;
  const measure = fieldNamed(canvas, drawing.value[0]!);
  const hasRoom = horizontal ? names.length * series.length <= 30 : width / names.length / series.length > 52;
  const hasFiguresAxis = hasRoom && series.length === 1 && Boolean(interval ?? count);
  const hasLabels = hasRoom && !stacked && !interval && !hasFiguresAxis;
  const isWhole = series.every(({ field, rows }) => rows.every((row) => Number.isInteger(row[field.name] ?? 0)));
  const barMaxWidth = horizontal ? 24 : 64;

  const categoryAxis = {
    ...axisStyle(canvas, horizontal ? '' : titleOf(category)),
    type: 'category' as const,
    inverse: horizontal,
    data: names.map((name) => formatValue(category, name)),
    axisLabel: {
      color: theme.text,
      ...(horizontal && { width: width * 0.36, overflow: 'truncate' as const }),
      ...(!horizontal && names.length <= 6 && { width: (width - 70) / names.length, overflow: 'break' as const }),
      interval: names.length <= (horizontal ? 30 : 6) ? 0 : ('auto' as const),
    },
  };
  const categoryAxes = [categoryAxis, ...(hasFiguresAxis ? [figuresAxis(canvas, drawing, measure, names)] : [])];
  const valueAxis = {
    ...axisStyle(canvas, measureOf(series)),
    type: 'value' as const,
    minInterval: isWhole ? 1 : undefined,
    splitNumber: horizontal && width < 480 ? 3 : 5,
    axisLabel: { color: theme.faint, hideOverlap: true, formatter: (value: number) => formatShort(measure, value) },
  };

  const bars = series.map(({ name, field, rows }, index): BarSeriesOption => {
    const color = colourOf(canvas, index);
    const hollow = { color: 'transparent', borderColor: color, borderWidth: 1, opacity: 0.7 };
    return {
      type: 'bar',
      name,
      color,
      stack: stacked ? 'all' : undefined,
      barMaxWidth,
      // Paler under whiskers, whose inner half would not show on the full colour.
      itemStyle: { borderRadius: stacked ? 0 : 2, opacity: interval ? 0.55 : 1 },
      markLine: index === 0 ? referenceLine(canvas, drawing, horizontal ? 'xAxis' : 'yAxis') : undefined,
      data: rows.map((row) => {
        const value = numberOf(row[field.name]);
        const label = {
          show: hasLabels && value !== null,
          position: horizontal ? ('right' as const) : ('top' as const),
          color: theme.text,
          formatter: () => formatBarValue(field, value),
        };
        const itemStyle = hasTooFewRows(drawing, row) ? hollow : undefined;
        return { row, label, itemStyle, value: horizontal ? [value, positionOf(row)] : [positionOf(row), value] };
      }),
    };
  });
  const intervals = (interval ? series : []).map(({ rows }, index) => {
    const spans = rows.flatMap((row): Span[] => {
      const ends = intervalOf(drawing, row);
      return ends ? [[positionOf(row), ...ends]] : [];
    });
    const bar = { index, count: series.length, barMaxWidth };
    return whiskers(spans, { colour: theme.text, horizontal, bar });
  });
  return {
    legend,
    grid: gridOf(top, horizontal && hasLabels ? 48 : 16),
    tooltip: rowTooltip(canvas),
    xAxis: horizontal ? valueAxis : categoryAxes,
    yAxis: horizontal ? categoryAxes : valueAxis,
    series: [...bars, ...intervals, axisExtent(canvas, drawing, horizontal ? 'x' : 'y')],
  };
}
