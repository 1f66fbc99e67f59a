import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { useState, type ReactNode } from 'react';
import { answer, api } from '../client/api.js';
import type { Filter, Panel, PanelData, Row } from '../client/types.js';
import { formatValue, titleOf } from '../charts/format.js';
import { useAddress, usePage } from '../parts/address.js';
import { Card, Facts } from '../parts/card.js';
import { columnOf, Grid, Pager } from '../parts/grid.js';
import { PagedRows } from '../parts/paged-rows.js';
import { Empty, Loaded } from '../parts/states.js';
import { formatCount } from '../parts/time.js';
import { Chart } from './chart.js';
import { MapChart } from './map.js';

const LIST_ROWS = 10;

function List({ panel, data: { fields, rows } }: { panel: Panel; data: PanelData }): ReactNode {
  const [wanted, setPage] = usePage(`${panel.name}.page`);
  const label = `Rows of ${panel.title}`;
  const page = Math.min(wanted, Math.ceil(rows.length / LIST_ROWS));
  return (
    <>
      <Grid label={label} columns={fields.map(columnOf)} rows={rows.slice((page - 1) * LIST_ROWS, page * LIST_ROWS)} />
      {rows.length > LIST_ROWS && <Pager {...{ page, limit: LIST_ROWS, total: rows.length }} onPage={setPage} />}
    </>
  );
}

interface PanelProps {
  pipeline: string;
  panel: Panel;
  filters: Filter[];
}

function Content({
  pipeline,
  panel,
  filters,
  data,
  asRows,
}: PanelProps & { data: PanelData; asRows: boolean }): ReactNode {
  const [, change] = useAddress();
  const { drawing, fields, rows, table, focus } = data;
  if (table)
    return (
      <PagedRows
        {...{ pipeline, fields }}
        table={table.name}
        filter={table.filter}
        limit={LIST_ROWS}
        panel={panel.name}
      />
    );
  if (rows.length === 0)
    return (
      <Empty title="Nothing to show">
        {panel.kind === 'confusion-matrix' && 'The model has not been trained yet.'}
        {panel.filters.length > 0 && 'No row passes the filters, or none has come yet.'}
      </Empty>
    );
  if (drawing.kind === 'figure')
    return <Facts large facts={fields.map((field) => [titleOf(field), formatValue(field, rows[0]![field.name])])} />;
  if (drawing.kind === 'table' || asRows) return <List {...{ panel, data }} />;

  const chart = { fields, rows, focus, label: `${panel.title}: a chart. Its “Data” button shows the same as a table.` };
  if (drawing.kind === 'point-map') return <MapChart {...chart} drawing={drawing} />;
  if (drawing.kind !== 'choropleth') return <Chart {...chart} drawing={drawing} />;
  const target = filters.find(({ name }) => name === drawing.sets);
  const pick = (row: Row): void =>
    target && change({ [target.name]: [String(row[target.field.name] ?? row[drawing.region])] });
  return <MapChart {...chart} drawing={drawing} onPick={pick} />;
}

/** A default is expected to leave some panels alone, so only a filter that the reader set is named for that. */
function unappliedNotes(data: PanelData | undefined, filters: Filter[], address: URLSearchParams): string[] {
  const unapplied = data?.unapplied ?? [];
  const labelOf = (name: string): string => `“${filters.find((each) => each.name === name)?.field.label ?? name}”`;
  const ignored = unapplied.flatMap(({ filter, tables }) => (!tables && address.has(filter) ? labelOf(filter) : []));
  return [
    ...(ignored.length > 0 ? [`Not filtered by ${ignored.join(' or ')}.`] : []),
    ...unapplied.flatMap(({ filter, tables }) =>
      tables ? `Figures from ${tables.join(' and ')} are not filtered by ${labelOf(filter)}.` : [],
    ),
  ];
}

export function PanelCard({ pipeline, panel, filters }: PanelProps): ReactNode {
  const [address] = useAddress();
  const [asRows, setAsRows] = useState(false);
  const filter = filters.flatMap(({ name }) => address.getAll(name).map((value) => `${name}:${value}`));
  const data = useQuery({
    queryKey: ['publication', pipeline, 'panel', panel.name, filter],
    queryFn: () =>
      answer(
        api.GET('/api/pipelines/{pipeline}/panels/{panel}', {
          params: { path: { pipeline, panel: panel.name }, query: { filter } },
        }),
      ),
    placeholderData: keepPreviousData,
  });
  const toggle = !['figure', 'table'].includes(panel.kind) && (
    <button className="quiet" aria-pressed={asRows} onClick={() => setAsRows(!asRows)}>
      Data
    </button>
  );

  return (
    <Card title={panel.title} description={panel.description} width={panel.width} actions={toggle}>
      <div aria-busy={data.isPlaceholderData}>
        <Loaded query={data}>{(loaded) => <Content {...{ pipeline, panel, filters, asRows }} data={loaded} />}</Loaded>
      </div>
      {data.data?.isCut && (
        <p className="footnote">Only the first {formatCount(data.data.rows.length)} rows are shown.</p>
      )}
      {unappliedNotes(data.data, filters, address).map((note) => (
        <p key={note} className="footnote">
          {note}
        </p>
      ))}
    </Card>
  );
}
