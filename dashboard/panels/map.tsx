import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { answer, api } from '../client/api.js';
import type { Drawing, PanelData, Row, Shape } from '../client/types.js';
import { placeRows } from '../charts/geography.js';
import { Loaded } from '../parts/states.js';
import { Chart } from './chart.js';

interface MapProps extends Pick<PanelData, 'fields' | 'rows' | 'focus'> {
  label: string;
  drawing: Drawing<'choropleth' | 'point-map'>;
  onPick?: (row: Row) => void;
}

export function MapChart(props: MapProps): ReactNode {
  const { drawing, rows } = props;
  const shapes = useQuery({
    queryKey: ['map', drawing.map],
    queryFn: () => answer(api.GET('/api/maps/{map}', { params: { path: { map: drawing.map } } })),
    staleTime: Infinity,
  });
  const unplaced = (all: Shape[]): number =>
    drawing.kind === 'choropleth' ? rows.length - placeRows(drawing, all, rows).length : 0;
  return (
    <Loaded query={shapes}>
      {(all) => (
        <>
          <Chart {...props} shapes={all} />
          {unplaced(all) > 0 && (
            <p className="footnote">The map has no outline for {unplaced(all)} of the rows. “Data” lists them all.</p>
          )}
        </>
      )}
    </Loaded>
  );
}
