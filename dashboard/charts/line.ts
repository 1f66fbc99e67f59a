import type { EChartsOption, LineSeriesOption } from 'echarts';
import type { Drawing, Row } from '../client/types.js';
import { axisStyle, fieldNamed, gridOf, tooltipHtml, tooltipStyle, type Canvas, type Item } from './canvas.js';
import { formatShort, formatValue, numberOf, titleOf } from './format.js';
import { colourOf, legendOf, measureOf, seriesOf } from './series.js';
import {
  axisExtent,
  band,
  formatEstimate,
  hasTooFewRows,
  intervalOf,
  referenceLine,
  type Span,
} from './uncertainty.js';

const DAY_MS = 86_400_000;
const MAX_MARKED_POINTS = 40;
/** Once the colours run out, the lines differ by their dashes. */
const DASHES = ['solid', 'dashed', 'dotted'] as const;

export function lineOption(canvas: Canvas, drawing: Drawing<'line'>): EChartsOption {
  const { theme } = canvas;
  const x = fieldNamed(canvas, drawing.x);
  const series = seriesOf({ ...canvas, rows: canvas.rows.filter((row) => row[x.name] !== null) }, drawing);
  const { legend, top } = legendOf(canvas, series);
  const measure = fieldNamed(canvas, drawing.value[0]!);
  const axis = { ...axisStyle(canvas, titleOf(x)), splitLine: { show: false } };
  // The margin keeps the first label clear of the other axis.
  const axisLabel = { color: theme.faint, hideOverlap: true, margin: 12 };
  const isTime = x.type === 'date' || x.type === 'timestamp';
  const isScale = x.type === 'number' && x.format !== 'plain' && !x.names;
  const positionOf = (row: Row): string | number | null => {
    if (isScale) return numberOf(row[x.name]);
    return isTime ? String(row[x.name]) : formatValue(x, row[x.name]);
  };
  const timeLabels = { year: '{yyyy}', month: '{MMM} {yyyy}', day: '{d} {MMM}' };
  // Estimates are read against each other and the reference, so their axis need not start at zero.
  const isEstimate = Boolean(drawing.interval);

  const lines = series.map(({ name, field, rows }, index): LineSeriesOption => {
    const color = colourOf(canvas, index);
    const isMarked = rows.length <= MAX_MARKED_POINTS;
    const hollow = { symbol: 'circle', itemStyle: { color: theme.background, borderColor: color, borderWidth: 1.5 } };
    return {
      type: 'line',
      name,
      color,
      showSymbol: isMarked || rows.some((row) => hasTooFewRows(drawing, row)),
      symbol: 'circle',
      symbolSize: isMarked ? 7 : 5,
      lineStyle: { width: 2, type: DASHES[Math.floor(index / theme.series.length) % DASHES.length] },
      areaStyle: series.length === 1 && !isEstimate ? { opacity: 0.1 } : undefined,
      markLine: index === 0 ? referenceLine(canvas, drawing, 'yAxis') : undefined,
      data: rows.map((row) => ({
        row,
        value: [positionOf(row), numberOf(row[field.name])],
        ...(hasTooFewRows(drawing, row) ? hollow : drawing.count && !isMarked && { symbol: 'none' }),
      })),
    };
  });
  const bands = (isEstimate ? series : []).map(({ name, rows }, index) => {
    const spans = rows.flatMap((row): Span[] => {
      const [position, ends] = [positionOf(row), intervalOf(drawing, row)];
      return ends && position !== null ? [[position, ...ends]] : [];
    });
    // Sharing the line's name lets the legend hide both.
    return { ...band(spans, colourOf(canvas, index)), name };
  });

  return {
    legend,
    grid: gridOf(top, 24),
    tooltip: {
      ...tooltipStyle(canvas),
      trigger: 'axis',
      formatter(params) {
        const items = [params].flat().flatMap(({ data, seriesIndex }) => {
          const { row } = data as Item;
          return row ? { ...series[seriesIndex!]!, row } : [];
        });
        return tooltipHtml([
          [x.label, formatValue(x, items[0]?.row[x.name])],
          ...items.map(({ name, field, row }): [string, string] => [name, formatEstimate(canvas, drawing, field, row)]),
        ]);
      },
    },
    xAxis: isTime
      ? {
          ...axis,
          type: 'time',
          minInterval: x.type === 'date' ? DAY_MS : undefined,
          splitNumber: Math.max(2, Math.floor(canvas.width / 130)),
          axisLabel: { ...axisLabel, formatter: timeLabels },
        }
      : isScale
        ? { ...axis, type: 'value', min: 'dataMin', max: 'dataMax', axisLabel }
        : {
            ...axis,
            type: 'category',
            data: [...new Set(canvas.rows.map((row) => String(positionOf(row))))],
            axisLabel,
          },
    yAxis: {
      ...axisStyle(canvas, measureOf(series)),
      type: 'value',
      scale: isEstimate,
      axisLabel: { color: theme.faint, formatter: (value: number) => formatShort(measure, value) },
    },
    series: [...lines, ...bands, axisExtent(canvas, drawing, 'y')],
  };
}
