import type { EChartsOption } from 'echarts';
import type { Drawing, Field } from '../client/types.js';
import { axisStyle, fieldNamed, gridOf, rowTooltip, type Canvas } from './canvas.js';
import { colourScale, SCALE_HEIGHT } from './colour-scale.js';
import { formatShort, formatValue, numberOf, titleOf } from './format.js';
import { LIGHT } from './theme.js';

/** In pixels, since ECharts tells the size of nothing before it draws. */
const LETTER_WIDTH = 7;
const MARGINS = 44;

export function heatMapOption(canvas: Canvas, drawing: Drawing<'heat-map'>): EChartsOption {
  const { rows, theme, width } = canvas;
  const [x, y, value] = [drawing.x, drawing.y, drawing.value].map((name) => fieldNamed(canvas, name)) as [
    Field,
    Field,
    Field,
  ];
  // Rows come in the order of one side at best, so the other's numbers and dates are sorted here.
  const valuesOf = ({ name, type }: Field): unknown[] => {
    const values = [...new Set(rows.map((row) => row[name]))];
    if (type === 'number') return values.sort((a, b) => Number(a) - Number(b));
    return type === 'text' ? values : values.sort();
  };
  const [across, down] = [valuesOf(x), valuesOf(y)];
  const longest = (field: Field, values: unknown[]): number =>
    values.reduce<number>((most, each) => Math.max(most, LETTER_WIDTH * formatValue(field, each).length), 0);
  const cellWidth = (width - Math.min(longest(y, down), width * 0.3) - MARGINS) / across.length;
  // Names that are wider than their cells stand upright. Numbers and dates can be thinned out instead.
  const isUpright = (x.type === 'text' || x.names !== undefined) && longest(x, across) > cellWidth;
  const axisOf = (field: Field, values: unknown[], label: object): object => ({
    ...axisStyle(canvas, titleOf(field)),
    type: 'category',
    data: values.map((each) => formatValue(field, each)),
    axisLabel: { color: theme.text, overflow: 'truncate', ...label },
  });
  const isApart = isUpright ? cellWidth >= 16 : longest(x, across) <= cellWidth;
  const scale = colourScale(canvas, value, 2);
  const isOnDark = (amount: number): boolean =>
    theme === LIGHT ? scale.depthOf(amount) > 0.62 : scale.depthOf(amount) < 0.38;

  return {
    ...scale.option,
    grid: gridOf(4, 8, SCALE_HEIGHT + 6),
    tooltip: rowTooltip(canvas),
    xAxis: axisOf(x, across, { interval: isApart ? 0 : 'auto', ...(isUpright && { rotate: 90, width: 104 }) }),
    yAxis: { ...axisOf(y, down, { width: width * 0.3, interval: down.length <= 6 ? 0 : 'auto' }), inverse: true },
    series: {
      type: 'heatmap',
      progressive: 0,
      itemStyle: { borderColor: theme.background, borderWidth: 2 },
      data: rows.flatMap((row) => {
        const amount = numberOf(row[value.name]);
        if (amount === null) return [];
        const label = {
          show: cellWidth > LETTER_WIDTH * formatShort(value, amount).length && down.length <= (isUpright ? 9 : 14),
          color: isOnDark(amount) ? '#ffffff' : '#0b1118',
          formatter: () => formatShort(value, amount),
        };
        return { row, label, value: [across.indexOf(row[x.name]), down.indexOf(row[y.name]), amount] };
      }),
    },
  };
}
