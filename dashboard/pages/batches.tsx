import { keepPreviousData, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { answer, api } from '../client/api.js';
import type { Batch } from '../client/types.js';
import { useAddress } from '../parts/address.js';
import { Card } from '../parts/card.js';
import { Grid, Pager, type GridColumn } from '../parts/grid.js';
import { Empty, Loaded, Status } from '../parts/states.js';
import { formatCount, Moment } from '../parts/time.js';

const STATES = {
  active: <Status status="completed">in use</Status>,
  sample: <Status status="completed">generated sample</Status>,
  held: <Status status="failed">held</Status>,
  withdrawn: <Status status="cancelled">withdrawn</Status>,
  deferred: <Status status="queued">deferred</Status>,
};

function changesOf({ state, run }: Batch): string {
  if (state === 'held') return 'nothing';
  if (!run) return 'not counted for a stream';
  const counts = Object.entries(run.changes).flatMap(([what, count]) =>
    count > 0 ? `${formatCount(count)} ${what}` : [],
  );
  return `${counts.join(', ') || 'nothing'}${run.batches > 1 ? ` (the run’s ${formatCount(run.batches)} batches together)` : ''}`;
}

const COLUMNS: GridColumn<Batch>[] = [
  { header: 'Batch', look: 'number', cell: ({ batch }) => batch },
  { header: 'From', cell: ({ file }) => <span title={file}>{file}</span> },
  { header: 'What it changed', cell: changesOf },
  { header: 'Source', cell: ({ source }) => source },
  { header: 'State', cell: ({ state }) => STATES[state] },
  { header: 'Logical date', cell: ({ date }) => date },
  { header: 'Read', look: 'number', cell: ({ rows }) => formatCount(rows.read) },
  { header: 'Quarantined', look: 'number', cell: ({ rows }) => formatCount(rows.quarantined) },
  {
    header: 'Loaded',
    cell: ({ run, loadedAt }) =>
      run ? (
        <Link href={`/runs/${run.id}`}>
          <Moment at={loadedAt} />
        </Link>
      ) : (
        <Moment at={loadedAt} />
      ),
  },
];

export function Batches({ pipeline }: { pipeline: string }): ReactNode {
  const [address, change] = useAddress();
  const query = { page: Number(address.get('page')) || 1, limit: 20 };
  const batches = useQuery({
    queryKey: ['run', pipeline, 'batches', query],
    queryFn: () => answer(api.GET('/api/pipelines/{pipeline}/batches', { params: { path: { pipeline }, query } })),
    placeholderData: keepPreviousData,
    // A stream adds batches without any run.
    refetchInterval: 15_000,
  });
  const advice = (
    <>
      Newest first. To take one back, run <code>headrace withdraw {pipeline} BATCH</code>.
    </>
  );
  return (
    <Card title="Batches" description={advice}>
      <Loaded query={batches}>
        {({ rows, total, page, limit }) =>
          total === 0 ? (
            <Empty title="Nothing has been loaded yet" />
          ) : (
            <>
              <Grid label="List of batches" columns={COLUMNS} rows={rows} />
              <Pager {...{ page, limit, total }} onPage={(next) => change({ page: [String(next)] })} />
            </>
          )
        }
      </Loaded>
    </Card>
  );
}
