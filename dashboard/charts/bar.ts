import type { EChartsOption } from 'echarts';
import type { Drawing } from '../client/types.js';
import { axisStyle, fieldNamed, gridOf, rowTooltip, type Canvas } from './canvas.js';
import { formatShort, formatValue, numberOf, titleOf } from './format.js';
import { legendOf, measureOf, seriesOf } from './series.js';

export function barOption(canvas: Canvas, drawing: Drawing<'bar'>): EChartsOption {
  const { theme, width } = canvas;
  const { horizontal, stacked } = drawing;
  const category = fieldNamed(canvas, drawing.category);
  const series = seriesOf(canvas, drawing);
  const { legend, top } = legendOf(canvas, series);
  const names = [...new Set(canvas.rows.map((row) => row[category.name]))];
  const places = new Map(names.map((name, index) => [name, index]));
  const measure = fieldNamed(canvas, drawing.value[0]!);
  const hasRoom = horizontal ? names.length * series.length <= 30 : width / names.length / series.length > 52;
  const isWhole = series.every(({ field, rows }) => rows.every((row) => Number.isInteger(row[field.name] ?? 0)));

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
  const valueAxis = {
    ...axisStyle(canvas, measureOf(series)),
    type: 'value' as const,
    minInterval: isWhole ? 1 : undefined,
    splitNumber: horizontal && width < 480 ? 3 : 5,
    axisLabel: { color: theme.faint, hideOverlap: true, formatter: (value: number) => formatShort(measure, value) },
  };
  return {
    legend,
    grid: gridOf(top, horizontal ? 48 : 16),
    tooltip: rowTooltip(canvas),
    xAxis: horizontal ? valueAxis : categoryAxis,
    yAxis: horizontal ? categoryAxis : valueAxis,
    series: series.map(({ name, field, rows }) => ({
      type: 'bar',
      name,
      stack: stacked ? 'all' : undefined,
      barMaxWidth: horizontal ? 24 : 64,
      itemStyle: { borderRadius: stacked ? 0 : 2 },
      data: rows.map((row) => {
        const [place, value] = [places.get(row[category.name])!, numberOf(row[field.name])];
        const label = {
          show: hasRoom && !stacked && value !== null,
          position: horizontal ? ('right' as const) : ('top' as const),
          color: theme.text,
          formatter: () => (Math.abs(value!) < 10_000 ? formatValue(field, value) : formatShort(field, value!)),
        };
        return { row, label, value: horizontal ? [value, place] : [place, value] };
      }),
    })),
  };
}
