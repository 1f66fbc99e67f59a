import type { EChartsOption } from 'echarts';
import { BarChart, CustomChart, HeatmapChart, LineChart, MapChart, ScatterChart } from 'echarts/charts';
import { GeoComponent, GraphicComponent, GridComponent, LegendComponent } from 'echarts/components';
import { MarkLineComponent, TooltipComponent, VisualMapPiecewiseComponent } from 'echarts/components';
import { use } from 'echarts/core';
import { SVGRenderer } from 'echarts/renderers';
import type { Drawing } from '../client/types.js';
import { barOption } from './bar.js';
import type { Canvas } from './canvas.js';
import { heatMapOption } from './heat-map.js';
import { lineOption } from './line.js';
import { choroplethOption, pointMapOption } from './maps.js';

use([BarChart, CustomChart, HeatmapChart, LineChart, MapChart, ScatterChart, SVGRenderer]);
use([GeoComponent, GraphicComponent, GridComponent, LegendComponent]);
use([MarkLineComponent, TooltipComponent, VisualMapPiecewiseComponent]);

export type ChartDrawing = Drawing<'bar' | 'line' | 'heat-map' | 'point-map' | 'choropleth'>;

function optionOfKind(canvas: Canvas, drawing: ChartDrawing): EChartsOption {
  switch (drawing.kind) {
    case 'bar':
      return barOption(canvas, drawing);
    case 'line':
      return lineOption(canvas, drawing);
    case 'heat-map':
      return heatMapOption(canvas, drawing);
    case 'point-map':
      return pointMapOption(canvas, drawing);
    case 'choropleth':
      return choroplethOption(canvas, drawing);
  }
}

/** A panel as ECharts draws it, the same on the page and in an exported file. */
export function chartOption(canvas: Canvas, drawing: ChartDrawing): EChartsOption {
  return { animation: false, color: canvas.theme.series, ...optionOfKind(canvas, drawing) };
}

/** In pixels. */
export function chartHeight(drawing: ChartDrawing, rows: Canvas['rows'], width: number): number {
  if ('map' in drawing) return Math.round(Math.min(520, Math.max(260, width * 0.56 + 50)));
  if (drawing.kind !== 'bar' || !drawing.horizontal) return 320;
  return Math.min(760, Math.max(320, 70 + 26 * new Set(rows.map((row) => row[drawing.category])).size));
}
