import { keepPreviousData, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Link, useLocation } from 'wouter';
import { useAction } from '../client/action.js';
import { answer, api, stageFiles } from '../client/api.js';
import { useCanWrite } from '../client/live.js';
import type { Batch, RunOptions } from '../client/types.js';
import { usePage } from './address.js';
import { Grid, Pager, type GridColumn } from './grid.js';
import { Failure, Loaded, Status } from './states.js';
import { formatChanges, formatCount, Moment } from './time.js';

function stateOf({ state, isPublished }: Batch): ReactNode {
  if (state === 'held') return <Status status="failed">held</Status>;
  if (state === 'withdrawn') return <Status status="cancelled">withdrawn</Status>;
  if (!isPublished) return <Status status="queued">not published</Status>;
  return <Status status="completed">{state === 'sample' ? 'generated sample' : 'published'}</Status>;
}

function changesOf({ state, run }: Batch): string {
  if (state === 'held') return 'nothing';
  if (!run) return 'not counted for a stream';
  return `${formatChanges(run.changes)}${run.batches > 1 ? ` (${formatCount(run.batches)} batches together)` : ''}`;
}

function columnsOf(pipeline: string): GridColumn<Batch>[] {
  return [
    { header: 'Batch', look: 'number', cell: ({ batch }) => batch },
    {
      header: 'File and source',
      look: 'wraps',
      cell: ({ file, source }) => (
        <>
          <span className="file-name">{file}</span> <small className="faint">{source}</small>
        </>
      ),
    },
    {
      header: 'Logical date, and when loaded',
      cell: ({ date, run, loadedAt }) => (
        <>
          {date}{' '}
          <small>
            {run ? (
              <Link href={`/runs/${run.id}`}>
                <Moment at={loadedAt} />
              </Link>
            ) : (
              <Moment at={loadedAt} />
            )}
          </small>
        </>
      ),
    },
    { header: 'Read', look: 'number', cell: ({ rows }) => formatCount(rows.read) },
    {
      header: 'Quarantined',
      look: 'number',
      cell: ({ batch, state, rows: { quarantined } }) =>
        quarantined > 0 && state !== 'withdrawn' ? (
          <Link href={`/pipelines/${pipeline}/quarantine?batch=${batch}`}>{formatCount(quarantined)}</Link>
        ) : (
          formatCount(quarantined)
        ),
    },
    { header: 'What it changed', look: 'wraps', cell: changesOf },
    { header: 'State', cell: stateOf },
  ];
}

interface BatchListProps {
  pipeline: string;
  only?: { run?: string; unpublished?: string };
  /** For the run that reads a replacement. */
  options?: RunOptions;
  /** Shown if there is no batch. */
  children: ReactNode;
}

/** A page of the ledger. A writer can withdraw a batch, or have one run do that and load a corrected file for its date. */
export function BatchList({ pipeline, only, options, children }: BatchListProps): ReactNode {
  const [, navigate] = useLocation();
  const canWrite = useCanWrite();
  const [page, onPage] = usePage(only ? `${Object.keys(only).join()}.page` : 'page');
  const query = { ...only, page, limit: 20 };
  const batches = useQuery({
    queryKey: ['run', pipeline, 'batches', query],
    queryFn: () => answer(api.GET('/api/pipelines/{pipeline}/batches', { params: { path: { pipeline }, query } })),
    placeholderData: keepPreviousData,
    // A stream adds batches without any run.
    refetchInterval: 15_000,
  });
  const recover = useAction(
    async ({ entry: { batch }, files }: { entry: Batch; files?: File[] }) => {
      const path = { pipeline, batch };
      if (!files) return answer(api.POST('/api/pipelines/{pipeline}/batches/{batch}/withdraw', { params: { path } }));
      const body = { ...options, uploads: await stageFiles(pipeline, files) };
      return answer(api.POST('/api/pipelines/{pipeline}/batches/{batch}/replace', { params: { path }, body }));
    },
    { onSuccess: ({ id }) => navigate(`/runs/${id}`) },
  );
  const replace = (entry: Batch): void => {
    const chooser = Object.assign(document.createElement('input'), { type: 'file', multiple: true });
    chooser.onchange = () => chooser.files?.length && recover.start({ entry, files: [...chooser.files] });
    chooser.click();
  };
  const withdraw = (entry: Batch): void => {
    const question = `Withdraw ${entry.file}? Its rows leave the tables, and those that it replaced come back.`;
    if (confirm(question)) recover.start({ entry });
  };
  const actions: GridColumn<Batch> = {
    header: 'Undo',
    cell: (entry) =>
      entry.state !== 'withdrawn' && (
        <>
          <button disabled={recover.isPending} onClick={() => withdraw(entry)}>
            Withdraw
          </button>{' '}
          {entry.run && (
            <button disabled={recover.isPending} onClick={() => replace(entry)}>
              Replace…
            </button>
          )}
        </>
      ),
  };
  return (
    <Loaded query={batches}>
      {({ rows, total, limit }) =>
        total === 0 ? (
          children
        ) : (
          <>
            <Failure error={recover.error} />
            <Grid
              label="List of batches"
              columns={[...columnsOf(pipeline), ...(canWrite ? [actions] : [])]}
              rows={rows}
            />
            {(total > limit || page > 1) && <Pager {...{ page, limit, total, onPage }} />}
          </>
        )
      }
    </Loaded>
  );
}
