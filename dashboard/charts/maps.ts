import type { EChartsOption, MapSeriesOption } from 'echarts';
import type { Drawing, Row, Shape } from '../client/types.js';
import { fieldNamed, rowTooltip, type Canvas } from './canvas.js';
import { colourScale, SCALE_HEIGHT, type ColourScale } from './colour-scale.js';
import { numberOf, titleOf } from './format.js';
import { areaOf, boundsOf, placeRows, projectionOf, registerShapes, shapesIn } from './geography.js';
import { hasTooFewRows } from './uncertainty.js';

type Land = Pick<MapSeriesOption, 'map' | 'projection' | 'left' | 'top' | 'width' | 'height'> & { itemStyle: object };

type MapDrawing = Drawing<'choropleth' | 'point-map'>;

const widestPoint = (width: number): number => Math.min(22, width / 36);

const identity = (point: number[]): number[] => point;

/** Values that rest on too few rows take no part in the colour scale. */
function scaleOf(canvas: Canvas, drawing: MapDrawing, dimension?: number): ColourScale['option'] {
  const rows = canvas.rows.filter((row) => !hasTooFewRows(drawing, row));
  return colourScale({ ...canvas, rows }, fieldNamed(canvas, drawing.value), dimension).option;
}

function greyIfTooFew({ theme }: Canvas, drawing: MapDrawing, row: Row): object {
  return hasTooFewRows(drawing, row)
    ? { visualMap: false, itemStyle: { color: theme.tooFew, areaColor: theme.tooFew } }
    : {};
}

/** The map, as large as fits above its legend together with the points on it. */
function land(
  { theme, width, height }: Canvas,
  name: MapDrawing['map'],
  shapes: Shape[],
  points: number[][] = [],
): Land {
  const { map, bounds } = registerShapes(name, shapes);
  const [left, top, right, bottom] = boundsOf([bounds.slice(0, 2), bounds.slice(2), ...points]);
  const margin = points.length > 0 ? widestPoint(width) / 2 + 2 : 1;
  const room = height - SCALE_HEIGHT - 4;
  const scale = Math.min((width - 2 * margin) / (right - left), (room - 2 * margin) / (bottom - top));
  return {
    map,
    projection: { project: identity, unproject: identity },
    left: width / 2 + scale * (bounds[0] - (left + right) / 2),
    top: room / 2 + scale * (bounds[1] - (top + bottom) / 2),
    width: scale * (bounds[2] - bounds[0]),
    height: scale * (bounds[3] - bounds[1]),
    itemStyle: { areaColor: theme.noData, borderColor: theme.background, borderWidth: 0.7 },
  };
}

export function choroplethOption(canvas: Canvas, drawing: Drawing<'choropleth'>): EChartsOption {
  const { shapes = [], focus = [], theme } = canvas;
  const placed = placeRows(drawing, shapes, canvas.rows);
  // Counties are always shown for just the states that have any, so one state's fill the panel.
  const isZoomed = focus.length > 0 || drawing.map === 'us-counties';
  const areas = isZoomed ? placed.map(({ shape }) => areaOf(drawing.map, shape)) : [];
  const shown = shapesIn(drawing.map, shapes, [...focus, ...areas]);
  return {
    ...scaleOf(canvas, drawing),
    tooltip: rowTooltip(canvas),
    series: {
      type: 'map',
      ...land(canvas, drawing.map, shown),
      selectedMode: false,
      emphasis: {
        label: { show: false },
        itemStyle: { areaColor: 'inherit', borderColor: theme.text, borderWidth: 1.5 },
      },
      data: placed.map(({ row, shape }) => ({
        row,
        name: shape.id,
        value: numberOf(row[drawing.value]) ?? NaN,
        ...greyIfTooFew(canvas, drawing, row),
      })),
    },
  };
}

export function pointMapOption(canvas: Canvas, drawing: Drawing<'point-map'>): EChartsOption {
  const { shapes = [], focus = [], rows, width, theme } = canvas;
  const project = projectionOf(drawing.map);
  const sizeOf = (row: Row): number => (drawing.size ? (numberOf(row[drawing.size]) ?? 0) : 1);
  const largest = rows.reduce((most, row) => Math.max(most, sizeOf(row)), 0) || 1;
  const widest = drawing.size ? widestPoint(width) : 6;
  const { visualMap, graphic } = scaleOf(canvas, drawing, 2);
  // Grey points are drawn first, so that they cover no coloured one.
  const layered = rows.toSorted((a, b) => Number(hasTooFewRows(drawing, b)) - Number(hasTooFewRows(drawing, a)));
  const placed = layered.flatMap((row) => {
    const [longitude, latitude] = [numberOf(row[drawing.longitude]), numberOf(row[drawing.latitude])];
    const point = longitude === null || latitude === null ? null : project([longitude, latitude]);
    return point ? { row, point } : [];
  });
  const points = placed.map(({ point }) => point);
  const sizeNote = drawing.size && `Area: ${titleOf(fieldNamed(canvas, drawing.size))}`;
  return {
    visualMap,
    graphic: [
      graphic,
      { type: 'text', x: width - 2, y: 2, style: { text: sizeNote ?? '', align: 'right', fill: theme.faint } },
    ],
    tooltip: rowTooltip(canvas),
    geo: { ...land(canvas, drawing.map, shapesIn(drawing.map, shapes, focus), points), silent: true },
    series: {
      type: 'scatter',
      coordinateSystem: 'geo',
      progressive: 0,
      itemStyle: { opacity: 0.85 },
      data: placed.map(({ row, point }) => ({
        row,
        symbolSize: Math.max(focus.length > 0 ? 4 : 2.5, widest * Math.sqrt(Math.max(0, sizeOf(row)) / largest)),
        value: [...point, numberOf(row[drawing.value]) ?? NaN],
        ...greyIfTooFew(canvas, drawing, row),
      })),
    },
  };
}
