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
import { Profile } from './profile.js';
import { TableRows } from './table-rows.js';

const KINDS = { source: 'source', silver: 'silver', derived: 'in the lake', scores: 'model scores' };

function Details({ pipeline, table }: { pipeline: string; table: Table }): ReactNode {
  const { name, kind, description, key, publishedRows } = table;
  const lakeName = `${pipeline}.${kind === 'source' ? 'bronze_' : ''}${name}`;
  const [address, change] = useAddress();
  const isProfile = address.get('view') === 'profile';
  const views = ['Rows', 'Profile'].map((view, index) => (
    <button
      key={view}
      aria-pressed={isProfile === index > 0}
      onClick={() => change({ view: index > 0 ? ['profile'] : [] })}
    >
      {view}
    </button>
  ));
  return (
    <Card
      title={name}
      actions={publishedRows !== null && views}
      description={[description, key.length > 0 && `Key: ${key.join(', ')}.`].filter(Boolean).join(' ')}
    >
      {publishedRows === null ? (
        <Empty title={table.publish ? 'Not published yet' : 'This stays in the lake'}>
          Only published tables show their rows here. Once the pipeline has run, read it with{' '}
          <code>headrace query "from {lakeName}"</code>.
        </Empty>
      ) : isProfile ? (
        <Profile pipeline={pipeline} table={name} />
      ) : (
        <TableRows pipeline={pipeline} table={table} />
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
        const nodes = all.map(({ name, inputs, kind, publishedRows }) => ({
          name,
          after: inputs,
          look: publishedRows === null ? kind : 'published',
          content: publishedRows === null ? KINDS[kind] : `published: ${formatCount(publishedRows)}`,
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
