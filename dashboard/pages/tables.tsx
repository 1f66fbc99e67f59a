import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { useLocation } from 'wouter';
import { answer, api } from '../client/api.js';
import type { Table } from '../client/types.js';
import { useAddress } from '../parts/address.js';
import { Card } from '../parts/card.js';
import { Graph } from '../parts/graph.js';
import { Empty, Loaded } from '../parts/states.js';
import { formatCount } from '../parts/time.js';
import { Columns } from './columns.js';
import { TableRows } from './table-rows.js';

const KINDS = { source: 'source', silver: 'silver', derived: 'in the lake', scores: 'model scores' };

function Details({ pipeline, table }: { pipeline: string; table: Table }): ReactNode {
  const { name, kind, description, key, publishedRows } = table;
  const lakeName = `${pipeline}.${kind === 'source' ? 'bronze_' : ''}${name}`;
  const [address, change] = useAddress();
  const views = publishedRows === null ? ['columns'] : ['rows', 'profile', 'columns'];
  const view = views.find((each) => each === address.get('view')) ?? views[0];
  const buttons = views.map((each, index) => (
    <button key={each} aria-pressed={each === view} onClick={() => change({ view: index > 0 ? [each] : [] })}>
      {each.replace(/^./, (letter) => letter.toUpperCase())}
    </button>
  ));
  return (
    <Card
      title={name}
      actions={views.length > 1 && buttons}
      description={[description, key.length > 0 && `Key: ${key.join(', ')}.`].filter(Boolean).join(' ')}
    >
      {publishedRows === null && (
        <p className="faint">
          {table.publish ? 'Not published yet.' : 'This stays in the lake.'} Once the pipeline has run, read its rows
          with <code>headrace query "from {lakeName}"</code>.
        </p>
      )}
      {view === 'columns' ? (
        <Columns {...{ pipeline, table }} />
      ) : (
        <TableRows {...{ pipeline, table }} asProfile={view === 'profile'} />
      )}
    </Card>
  );
}

export function Tables({ pipeline, selected }: { pipeline: string; selected?: string }): ReactNode {
  const [, navigate] = useLocation();
  const open = (name: string): void => navigate(`/pipelines/${pipeline}/tables/${name}`);
  const tables = useQuery({
    queryKey: ['publication', pipeline, 'tables'],
    queryFn: () => answer(api.GET('/api/pipelines/{pipeline}/tables', { params: { path: { pipeline } } })),
  });
  return (
    <Loaded query={tables}>
      {(all) => {
        const table = all.find(({ name, publish }) => (selected ? name === selected : publish));
        const nodes = all.map(({ name, inputs, kind, isView, publishedRows }) => ({
          name,
          after: inputs,
          look: publishedRows === null ? kind : 'published',
          content:
            publishedRows === null ? (isView ? 'view' : KINDS[kind]) : `published: ${formatCount(publishedRows)}`,
        }));
        const chooser = (
          <select aria-label="Table" value={table?.name ?? ''} onChange={({ target }) => open(target.value)}>
            {!table && <option />}
            {all.map(({ name }) => (
              <option key={name}>{name}</option>
            ))}
          </select>
        );
        return (
          <div className="cards">
            <Card title="Lineage" description="Each table is made from those that lead to it." actions={chooser}>
              <Graph label="Graph of tables" nodes={nodes} selected={table?.name} onSelect={open} />
            </Card>
            {table ? <Details key={table.name} {...{ pipeline, table }} /> : <Empty title="Choose a table above" />}
          </div>
        );
      }}
    </Loaded>
  );
}
