import type { EChartsOption } from 'echarts';
import type { Drawing, Row } from '../client/types.js';
import { axisStyle, fieldNamed, gridOf, tooltipHtml, tooltipStyle, type Canvas, type Item } from './canvas.js';
import { formatShort, formatValue, numberOf, titleOf } from './format.js';
import { legendOf, measureOf, seriesOf } from './series.js';

const DAY_MS = 86_400_000;
/** Once the colours run out, the lines differ by their dashes. */
const DASHES = ['solid', 'dashed', 'dotted'] as const;

export function lineOption(canvas: Canvas, drawing: Drawing<'line'>): EChartsOption {
  const { theme } = canvas;
  const x = fieldNamed(canvas, drawing.x);
  const series = seriesOf(canvas, drawing);
  const { legend, top } = legendOf(canvas, series);
  const measure = fieldNamed(canvas, drawing.value[0]!);
  const axis = { ...axisStyle(canvas, titleOf(x)), splitLine: { show: false } };
  const axisLabel = { color: theme.faint, hideOverlap: true };
  const isTime = x.type === 'date' || x.type === 'timestamp';
  const isScale = x.type === 'number' && x.format !== 'plain' && !x.names;
  const placeOf = (row: Row): string | number | null => {
    if (isScale) return numberOf(row[x.name]);
    return isTime ? String(row[x.name]) : formatValue(x, row[x.name]);
  };
  const timeLabels = { year: '{yyyy}', month: '{MMM} {yyyy}', day: '{d} {MMM}' };

  return {
    legend,
    grid: gridOf(top, 24),
    tooltip: {
      ...tooltipStyle(canvas),
      trigger: 'axis',
      formatter(params) {
        const items = [params].flat().map(({ data, seriesIndex }) => ({ ...series[seriesIndex!]!, ...(data as Item) }));
        return tooltipHtml([
          [x.label, formatValue(x, items[0]?.row?.[x.name])],
          ...items.map(({ name, field, row }): [string, string] => [name, formatValue(field, row?.[field.name])]),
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
        : { ...axis, type: 'category', data: [...new Set(canvas.rows.map((row) => String(placeOf(row))))], axisLabel },
    yAxis: {
      ...axisStyle(canvas, measureOf(series)),
      type: 'value',
      axisLabel: { color: theme.faint, formatter: (value: number) => formatShort(measure, value) },
    },
    series: series.map(({ name, field, rows }, index) => ({
      type: 'line',
      name,
      showSymbol: rows.length <= 40,
      symbol: 'circle',
      symbolSize: 6,
      lineStyle: { width: 2, type: DASHES[Math.floor(index / theme.series.length) % DASHES.length] },
      areaStyle: series.length === 1 ? { opacity: 0.1 } : undefined,
      data: rows
        .filter((row) => row[x.name] !== null)
        .map((row) => ({ row, value: [placeOf(row), numberOf(row[field.name])] })),
    })),
  };
}
