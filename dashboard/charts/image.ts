import { init } from 'echarts/core';
import type { PanelData, Shape } from '../client/types.js';
import { drawable, formatValue, titleOf } from './format.js';
import { chartHeight, chartOption } from './option.js';
import { LIGHT } from './theme.js';
import { uncertaintyNote } from './uncertainty.js';

export const IMAGE_FONT = 'DejaVu Sans';

const WIDTH = 960;
const MARGIN = 24;
const INNER = WIDTH - 2 * MARGIN;
const HEADING = 72;
const FOOTNOTE = 24;
const FIGURES_IN_A_ROW = 4;

/** An SVG element whose text ECharts has laid out and escaped. */
function svgOf(width: number, height: number, option: object): string {
  const chart = init(null, null, { renderer: 'svg', ssr: true, width, height });
  try {
    chart.setOption({ textStyle: { fontFamily: `${IMAGE_FONT}, sans-serif` }, animation: false, ...option });
    // Without a browser ECharts only estimates the width of text, so a long label may reach into the margin.
    return chart.renderToSVGString().replace('<svg ', '<svg overflow="visible" ');
  } finally {
    chart.dispose();
  }
}

function text(content: string, x: number, y: number, width: number, look: 'title' | 'figure' | 'faint'): object {
  const fontSize = { title: 18, figure: 22, faint: 12 }[look];
  const fill = look === 'faint' ? LIGHT.faint : LIGHT.text;
  const style = {
    text: drawable(content),
    fontSize,
    fontWeight: look === 'faint' ? 'normal' : 'bold',
    fontFamily: `${IMAGE_FONT}, sans-serif`,
    fill,
    width,
    overflow: 'truncate',
  };
  return { type: 'text', x, y, style };
}

function bodyOf(
  { drawing, fields, rows, focus }: PanelData,
  shapes?: Shape[],
): { height: number; option: object } | undefined {
  if (drawing.kind === 'table' || rows.length === 0) return undefined;
  if (drawing.kind !== 'figure') {
    const height = Math.max(420, chartHeight(drawing, rows, INNER));
    return {
      height,
      option: chartOption({ fields, rows, shapes, focus, theme: LIGHT, width: INNER, height }, drawing),
    };
  }
  const width = INNER / FIGURES_IN_A_ROW;
  const graphic = fields.flatMap((field, index) => {
    const [x, y] = [(index % FIGURES_IN_A_ROW) * width, Math.floor(index / FIGURES_IN_A_ROW) * 64];
    const value = formatValue(field, rows[0]![field.name]);
    return [text(titleOf(field), x, y, width, 'faint'), text(value, x, y + 20, width, 'figure')];
  });
  return { height: Math.ceil(fields.length / FIGURES_IN_A_ROW) * 64, option: { graphic } };
}

/** A panel under its title as an SVG document, drawn without a browser. None for a table, or a panel without rows. */
export function panelImage(title: string, note: string, data: PanelData, shapes?: Shape[]): string | undefined {
  const body = bodyOf(data, shapes);
  if (!body) return undefined;
  const footnote = uncertaintyNote(data);
  const footer = svgOf(INNER, FOOTNOTE, { graphic: text(footnote, 0, 8, INNER, 'faint') });
  const height = HEADING + body.height + (footnote ? FOOTNOTE : 0) + MARGIN;
  const heading = { graphic: [text(title, MARGIN, 18, INNER, 'title'), text(note, MARGIN, 46, INNER, 'faint')] };
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}">
<rect width="100%" height="100%" fill="${LIGHT.background}"/>
${svgOf(WIDTH, HEADING, heading)}
<g transform="translate(${MARGIN} ${HEADING})">${svgOf(INNER, body.height, body.option)}</g>
${footnote && `<g transform="translate(${MARGIN} ${HEADING + body.height})">${footer}</g>`}
</svg>
`;
}
