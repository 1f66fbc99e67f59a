import type { CustomSeriesOption, MarkLineComponentOption } from 'echarts';
import type { Drawing, Field, PanelData, Row } from '../client/types.js';
import { fieldNamed, type Canvas } from './canvas.js';
import { drawable, formatShort, formatValue, numberOf } from './format.js';

export type Uncertainty = Pick<Drawing<'line'>, 'count' | 'minCount' | 'interval' | 'reference'>;

/** A position along the x or category axis, and the ends of the interval there. */
export type Span = [position: number | string, low: number, high: number];

const CAP_PIXELS = 4;

export function hasTooFewRows({ count, minCount = 0 }: Uncertainty, row: Row): boolean {
  return count !== undefined && (numberOf(row[count]) ?? 0) < minCount;
}

export function intervalOf({ interval }: Uncertainty, row: Row): [low: number, high: number] | undefined {
  const [low, high] = interval ? [numberOf(row[interval.low]), numberOf(row[interval.high])] : [null, null];
  return low === null || high === null ? undefined : [low, high];
}

/** Such as `n = 701`, or nothing for a chart without a count. */
export function formatSampleSize(canvas: Canvas, { count }: Uncertainty, row: Row): string {
  return count ? `n = ${formatShort(fieldNamed(canvas, count), numberOf(row[count]) ?? 0)}` : '';
}

/** Such as `1.15 (1.03 to 1.28, n = 701)`. */
export function formatEstimate(canvas: Canvas, drawing: Uncertainty, field: Field, row: Row): string {
  const ends = intervalOf(drawing, row)?.map((end) => formatValue(field, end));
  const details = [ends?.join(' to '), formatSampleSize(canvas, drawing, row)].filter(Boolean).join(', ');
  return formatValue(field, row[field.name]) + (details && ` (${details})`);
}

function referenceValue(rows: Row[], { reference }: Uncertainty): number | null {
  return typeof reference?.value === 'string' ? numberOf(rows[0]?.[reference.value]) : (reference?.value ?? null);
}

export function referenceLine(
  { rows, theme }: Canvas,
  drawing: Uncertainty,
  axis: 'xAxis' | 'yAxis',
): MarkLineComponentOption | undefined {
  const value = referenceValue(rows, drawing);
  if (value === null) return undefined;
  const lineStyle = { color: theme.text, type: 'dashed' as const, width: 1 };
  return { silent: true, symbol: 'none', precision: 12, label: { show: false }, lineStyle, data: [{ [axis]: value }] };
}

/**
 * An invisible series that stretches the value axis over the reference line and the intervals. Intervals that rest on
 * too few rows are left to run off the plot, since they would flatten everything else.
 */
export function axisExtent({ rows }: Canvas, drawing: Uncertainty, axis: 'x' | 'y'): CustomSeriesOption {
  const trusted = rows.filter((row) => !hasTooFewRows(drawing, row));
  const ends = (trusted.length > 0 ? trusted : rows).flatMap((row) => intervalOf(drawing, row) ?? []);
  const sorted = [...ends, ...[referenceValue(rows, drawing) ?? []].flat()].sort((a, b) => a - b);
  return {
    type: 'custom',
    silent: true,
    tooltip: { show: false },
    encode: { [axis]: [0, 1], [axis === 'x' ? 'y' : 'x']: [] },
    data: sorted.length > 0 ? [[sorted[0]!, sorted.at(-1)!]] : [],
    renderItem: () => undefined,
  };
}

/** A series that draws by pixel, clipped to the plot, and leaves the axes as the other series have set them. */
function overlay(renderItem: CustomSeriesOption['renderItem']): CustomSeriesOption {
  return {
    type: 'custom',
    silent: true,
    clip: true,
    tooltip: { show: false },
    data: [[NaN, NaN]],
    renderItem,
  };
}

interface WhiskerLook {
  colour: string;
  horizontal: boolean;
  /** Which of how many bars side by side, and their greatest width in pixels. */
  bar: { index: number; count: number; barMaxWidth: number };
}

export function whiskers(spans: Span[], { colour, horizontal, bar }: WhiskerLook): CustomSeriesOption {
  const series = overlay((_, api) => {
    const offset = api.barLayout(bar)?.[bar.index]?.offsetCenter ?? 0;
    const children = spans.map(([position, low, high]) => {
      const point = (value: number, aside: number): number[] => {
        const [x, y] = api.coord(horizontal ? [value, position] : [position, value]) as [number, number];
        return horizontal ? [x, y + offset + aside] : [x + offset + aside, y];
      };
      const cap = (value: number): number[][] => [0, -CAP_PIXELS, CAP_PIXELS, 0].map((aside) => point(value, aside));
      const style = { stroke: colour, fill: 'none', lineWidth: 1.3 };
      return { type: 'polyline' as const, shape: { points: [...cap(low), ...cap(high)] }, style };
    });
    return { type: 'group', children };
  });
  return { ...series, z: 4 };
}

export function band(spans: Span[], colour: string): CustomSeriesOption {
  return overlay((_, api) => {
    // A band through a single point would have no width.
    const offsets = spans.length === 1 ? [-2 * CAP_PIXELS, 2 * CAP_PIXELS] : [0];
    const edge = (end: 1 | 2): number[][] =>
      spans.flatMap((span) => {
        const [x, y] = api.coord([span[0], span[end]]) as [number, number];
        return offsets.map((offset) => [x + offset, y]);
      });
    const [lower, upper] = [edge(1), edge(2)];
    return {
      type: 'polygon',
      shape: { points: [...lower, ...upper.reverse()] },
      style: { fill: colour, opacity: 0.18 },
    };
  });
}

/** Says what a chart's intervals, counts, dashed line and hollow or grey marks mean. Empty if it has none. */
export function uncertaintyNote({ drawing, fields, rows }: Pick<PanelData, 'drawing' | 'fields' | 'rows'>): string {
  const { count, minCount, interval, reference } = drawing as Uncertainty;
  const counted = fields
    .find(({ name }) => name === count)
    ?.label.replace(/^[A-Z](?=[a-z])/, (initial) => initial.toLowerCase());
  const isAnySetApart = rows.some((row) => hasTooFewRows({ count, minCount }, row));
  const notes = [
    interval && `${drawing.kind === 'bar' ? 'Whiskers' : 'Shaded'}: ${interval.label}.`,
    reference && `Dashed line: ${reference.label}.`,
    counted && drawing.kind === 'bar' && drawing.horizontal && `n counts ${counted}.`,
    isAnySetApart &&
      `${'map' in drawing ? 'Grey' : 'Hollow'}: fewer than ${minCount?.toLocaleString('en-US')} ${counted}.`,
  ];
  return drawable(notes.filter(Boolean).join(' '));
}
