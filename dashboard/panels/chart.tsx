import { init, use, type EChartsType } from 'echarts/core';
import { CanvasRenderer } from 'echarts/renderers';
import { useEffect, useRef, useState, type ReactNode } from 'react';
import type { Row } from '../client/types.js';
import type { Canvas, Item } from '../charts/canvas.js';
import { chartHeight, chartOption, type ChartDrawing } from '../charts/option.js';
import { DARK, LIGHT } from '../charts/theme.js';
import { uncertaintyNote } from '../charts/uncertainty.js';
import { useIsDark } from '../parts/theme.js';
import { useWidth } from '../parts/width.js';

use(CanvasRenderer);

interface ChartProps extends Pick<Canvas, 'fields' | 'rows' | 'shapes' | 'focus'> {
  label: string;
  drawing: ChartDrawing;
  onPick?: (row: Row) => void;
}

export function Chart({ label, drawing, fields, rows, shapes, focus, onPick }: ChartProps): ReactNode {
  const element = useRef<HTMLDivElement>(null);
  const [chart, setChart] = useState<EChartsType>();
  const frame = useRef<HTMLDivElement>(null);
  const width = useWidth(frame);
  const theme = useIsDark() ? DARK : LIGHT;
  const height = chartHeight(drawing, rows, width);
  // SVG is sharper and its text can be found, but thousands of points would be thousands of elements.
  const renderer = drawing.kind === 'point-map' ? 'canvas' : 'svg';

  useEffect(() => {
    const created = init(element.current, null, { renderer, width: 1, height: 1 });
    setChart(created);
    return () => created.dispose();
  }, [renderer]);

  useEffect(() => {
    if (!chart || width === 0) return;
    chart.resize({ width, height });
    const textStyle = { fontFamily: getComputedStyle(document.body).fontFamily };
    chart.setOption(
      { textStyle, ...chartOption({ fields, rows, shapes, focus, theme, width, height }, drawing) },
      true,
    );
  }, [chart, drawing, fields, rows, shapes, focus, theme, width, height]);

  useEffect(() => {
    chart?.off('click');
    chart?.on('click', ({ data }) => {
      const row = (data as Item | undefined)?.row;
      if (row) onPick?.(row);
    });
  }, [chart, onPick]);

  const note = uncertaintyNote({ drawing, fields, rows });
  return (
    <>
      <div ref={frame} className="chart" role="img" aria-label={label} style={{ height }}>
        <div ref={element} />
      </div>
      {note && <p className="footnote">{note}</p>}
    </>
  );
}
