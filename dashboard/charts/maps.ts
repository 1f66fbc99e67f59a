import type { EChartsOption, MapSeriesOption } from 'echarts';
import type { Drawing, Row, Shape } from '../client/types.js';
import { fieldNamed, rowTooltip, type Canvas } from './canvas.js';
import { colourScale, SCALE_HEIGHT, type ColourScale } from './colour-scale.js';
import { numberOf, titleOf } from './format.js';
import { placeRows, projectionOf, registerShapes } from './geography.js';
import { hasTooFewRows } from './uncertainty.js';

type Land = Pick<MapSeriesOption, 'map' | 'projection' | 'left' | 'top' | 'width' | 'height'> & { itemStyle: object };

type MapDrawing = Drawing<'choropleth' | 'point-map'>;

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

/** The map, as large as fits above its legend. */
function land({ theme, width, height }: Canvas, name: Drawing<'choropleth'>['map'], shapes: Shape[]): Land {
  const { map, aspect } = registerShapes(name, shapes);
  const room = height - SCALE_HEIGHT - 4;
  const mapWidth = Math.min(width, room * aspect);
  return {
    map,
    projection: { project: identity, unproject: identity },
    left: (width - mapWidth) / 2,
    top: (room - mapWidth / aspect) / 2,
    width: mapWidth,
    height: mapWidth / aspect,
    itemStyle: { areaColor: theme.noData, borderColor: theme.background, borderWidth: 0.7 },
  };
}

export function choroplethOption(canvas: Canvas, drawing: Drawing<'choropleth'>): EChartsOption {
  const { shapes = [], theme } = canvas;
  const placed = placeRows(drawing, shapes, canvas.rows);
  // Counties are shown for the states that have any, so one state's fill the panel.
  const states = new Set(placed.map(({ shape }) => shape.id.slice(0, 2)));
  const isNarrowed = drawing.map === 'us-counties' && states.size > 0;
  const shown = isNarrowed ? shapes.filter(({ id }) => states.has(id.slice(0, 2))) : shapes;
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
  const { shapes = [], rows, width, theme } = canvas;
  const project = projectionOf(drawing.map);
  const sizeOf = (row: Row): number => (drawing.size ? (numberOf(row[drawing.size]) ?? 0) : 1);
  const largest = rows.reduce((most, row) => Math.max(most, sizeOf(row)), 0) || 1;
  const widest = drawing.size ? Math.min(22, width / 36) : 6;
  const { visualMap, graphic } = scaleOf(canvas, drawing, 2);
  // Grey points are drawn first, so that they cover no coloured one.
  const layered = rows.toSorted((a, b) => Number(hasTooFewRows(drawing, b)) - Number(hasTooFewRows(drawing, a)));
  const sizeNote = drawing.size && `Area: ${titleOf(fieldNamed(canvas, drawing.size))}`;
  return {
    visualMap,
    graphic: [
      graphic,
      { type: 'text', x: width - 2, y: 2, style: { text: sizeNote ?? '', align: 'right', fill: theme.faint } },
    ],
    tooltip: rowTooltip(canvas),
    geo: { ...land(canvas, drawing.map, shapes), silent: true },
    series: {
      type: 'scatter',
      coordinateSystem: 'geo',
      progressive: 0,
      itemStyle: { opacity: 0.85 },
      data: layered.flatMap((row) => {
        const [longitude, latitude] = [numberOf(row[drawing.longitude]), numberOf(row[drawing.latitude])];
        const point = longitude === null || latitude === null ? null : project([longitude, latitude]);
        const symbolSize = Math.max(2.5, widest * Math.sqrt(Math.max(0, sizeOf(row)) / largest));
        if (!point) return [];
        return {
          row,
          symbolSize,
          value: [...point, numberOf(row[drawing.value]) ?? NaN],
          ...greyIfTooFew(canvas, drawing, row),
        };
      }),
    },
  };
}
