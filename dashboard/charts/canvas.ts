import type { EChartsOption, TooltipComponentOption } from 'echarts';
import { format } from 'echarts/core';
import type { Field, PanelData, Row, Shape } from '../client/types.js';
import { formatValue, titleOf } from './format.js';
import type { Theme } from './theme.js';

/** What a chart is drawn from, and onto. */
export interface Canvas extends Pick<PanelData, 'fields' | 'rows' | 'focus'> {
  theme: Theme;
  /** In pixels. */
  width: number;
  height: number;
  shapes?: Shape[];
}

/** ECharts hands a drawn item back with its row. */
export interface Item {
  row?: Row;
}

export function fieldNamed({ fields }: Canvas, name: string): Field {
  return fields.find((field) => field.name === name)!;
}

/** ECharts takes a tooltip as HTML, so every piece of it is escaped here. */
export function tooltipHtml(lines: [string, string][]): string {
  return lines.map(([label, text]) => `${format.encodeHTML(label)}: <b>${format.encodeHTML(text)}</b>`).join('<br>');
}

export function tooltipStyle({ theme }: Canvas): TooltipComponentOption {
  const textStyle = { color: theme.text, fontSize: 13 };
  return { confine: true, backgroundColor: theme.background, borderColor: theme.line, textStyle };
}

/** A tooltip with all columns of the row under the pointer. */
export function rowTooltip(canvas: Canvas): TooltipComponentOption {
  return {
    ...tooltipStyle(canvas),
    formatter(params) {
      const row = ([params].flat()[0]?.data as Item | undefined)?.row;
      return row
        ? tooltipHtml(canvas.fields.map((field) => [titleOf(field), formatValue(field, row[field.name])]))
        : '';
    },
  };
}

export function axisStyle({ theme }: Canvas, name: string): Record<string, unknown> {
  return {
    name,
    nameLocation: 'middle',
    nameGap: 28,
    nameTextStyle: { color: theme.faint },
    axisLine: { lineStyle: { color: theme.line } },
    axisTick: { show: false },
    splitLine: { lineStyle: { color: theme.line } },
  };
}

/** The plot's margins, with the axes' labels and names kept inside them. */
export function gridOf(top: number, right = 16, bottom = 4): EChartsOption['grid'] {
  return { top, right, bottom, left: 4, outerBoundsMode: 'same', outerBoundsContain: 'all' };
}
