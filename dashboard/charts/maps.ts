import type { EChartsOption, MapSeriesOption } from 'echarts';
import type { Drawing, Shape } from '../client/types.js';
import { fieldNamed, rowTooltip, type Canvas } from './canvas.js';
import { colourScale, SCALE_HEIGHT } from './colour-scale.js';
import { numberOf, titleOf } from './format.js';
import { placeRows, projectionOf, registerShapes } from './geography.js';

type Land = Pick<MapSeriesOption, 'map' | 'projection' | 'left' | 'top' | 'width' | 'height'> & { itemStyle: object };

const asItIs = (point: number[]): number[] => point;

/** The map, as large as fits above its legend. */
function land({ theme, width, height }: Canvas, name: Drawing<'choropleth'>['map'], shapes: Shape[]): Land {
  const { map, aspect } = registerShapes(name, shapes);
  const room = height - SCALE_HEIGHT - 4;
  const mapWidth = Math.min(width, room * aspect);
  return {
    map,
    projection: { project: asItIs, unproject: asItIs },
    left: (width - mapWidth) / 2,
    top: (room - mapWidth / aspect) / 2,
    width: mapWidth,
    height: mapWidth / aspect,
    itemStyle: { areaColor: theme.blank, borderColor: theme.background, borderWidth: 0.7 },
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
    ...colourScale(canvas, fieldNamed(canvas, drawing.value)).option,
    tooltip: rowTooltip(canvas),
    series: {
      type: 'map',
      ...land(canvas, drawing.map, shown),
      selectedMode: false,
      emphasis: {
        label: { show: false },
        itemStyle: { areaColor: 'inherit', borderColor: theme.text, borderWidth: 1.5 },
      },
      data: placed.map(({ row, shape }) => ({ row, name: shape.id, value: numberOf(row[drawing.value]) ?? NaN })),
    },
  };
}

export function pointMapOption(canvas: Canvas, drawing: Drawing<'point-map'>): EChartsOption {
  const { shapes = [], rows, width, theme } = canvas;
  const project = projectionOf(drawing.map);
  const sizeOf = (row: Canvas['rows'][number]): number => (drawing.size ? (numberOf(row[drawing.size]) ?? 0) : 1);
  const largest = rows.reduce((most, row) => Math.max(most, sizeOf(row)), 0) || 1;
  const widest = drawing.size ? Math.min(22, width / 36) : 6;
  const { visualMap, graphic } = colourScale(canvas, fieldNamed(canvas, drawing.value), 2).option;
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
      data: rows.flatMap((row) => {
        const [longitude, latitude] = [numberOf(row[drawing.longitude]), numberOf(row[drawing.latitude])];
        const point = longitude === null || latitude === null ? null : project([longitude, latitude]);
        const symbolSize = Math.max(2.5, widest * Math.sqrt(Math.max(0, sizeOf(row)) / largest));
        return point ? { row, symbolSize, value: [...point, numberOf(row[drawing.value]) ?? NaN] } : [];
      }),
    },
  };
}
