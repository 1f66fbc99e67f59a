import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { useState, type ReactNode } from 'react';
import { Link } from 'wouter';
import { answer, api } from '../client/api.js';
import type { Run } from '../client/types.js';
import { Card } from '../parts/card.js';
import { Causes } from '../parts/chain.js';
import { Grid, type GridColumn } from '../parts/grid.js';
import { inputsOf, Quarantined } from '../parts/run-facts.js';
import { Empty, Loaded, Status } from '../parts/states.js';
import { formatChanges, formatCount, formatSeconds, Moment } from '../parts/time.js';

const [FIRST_RUNS, MOST_RUNS] = [25, 500];

const COLUMNS: GridColumn<Run>[] = [
  {
    header: 'Run',
    cell: (run) => (
      <>
        <Link href={`/runs/${run.id}`}>{run.id.slice(run.pipeline.length + 1)}</Link>{' '}
        <small className="faint">
          <Moment at={run.createdAt} />
        </small>
      </>
    ),
  },
  { header: 'Status', cell: ({ status }) => <Status status={status} /> },
  { header: 'By', look: 'wraps', cell: (run) => <Causes run={run} isShort /> },
  {
    header: 'Logical date and files',
    look: 'wraps',
    cell: (run) => (
      <>
        {run.date} <small className="faint file-name">{inputsOf(run, 1)}</small>
      </>
    ),
  },
  { header: 'Took', look: 'number', cell: ({ seconds }) => formatSeconds(seconds) },
  { header: 'Read', look: 'number', cell: ({ rows }) => formatCount(rows.read) },
  { header: 'Quarantined', look: 'number', cell: (run) => <Quarantined run={run} /> },
  { header: 'What it changed', look: 'wraps', cell: ({ changes }) => formatChanges(changes) },
];

export function Runs({ pipeline }: { pipeline: string }): ReactNode {
  const [limit, setLimit] = useState(FIRST_RUNS);
  const runs = useQuery({
    queryKey: ['run', pipeline, 'list', limit],
    queryFn: () => answer(api.GET('/api/runs', { params: { query: { pipeline, limit } } })),
    placeholderData: keepPreviousData,
  });
  const more = runs.data?.length === limit && limit < MOST_RUNS && (
    <button onClick={() => setLimit(Math.min(MOST_RUNS, limit * 4))}>Show more</button>
  );
  return (
    <Card
      title="Runs"
      description="Newest first. Drop files anywhere on this page to run the pipeline on them."
      actions={more}
    >
      <Loaded query={runs}>
        {(rows) =>
          rows.length > 0 ? <Grid label="List of runs" columns={COLUMNS} rows={rows} /> : <Empty title="No runs yet" />
        }
      </Loaded>
    </Card>
  );
}
