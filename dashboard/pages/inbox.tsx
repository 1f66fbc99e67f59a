import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { useAction } from '../client/action.js';
import { answer, api } from '../client/api.js';
import { useCanWrite } from '../client/live.js';
import type { components } from '../client/schema.js';
import { Card } from '../parts/card.js';
import { Grid, type GridColumn } from '../parts/grid.js';
import { Failure, Loaded } from '../parts/states.js';
import { formatCount, Moment } from '../parts/time.js';

type WaitingFile = components['schemas']['WaitingFile'];

const FILES_SHOWN = 100;

function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(bytes || 1) / 3), 3);
  return `${(bytes / 1000 ** power).toFixed(power && 1)} ${['B', 'kB', 'MB', 'GB'][power]}`;
}

/** The files that wait for a pipeline's next run. */
export function Inbox({ pipeline }: { pipeline: string }): ReactNode {
  const canWrite = useCanWrite();
  const inbox = useQuery({
    queryKey: ['run', pipeline, 'inbox'],
    queryFn: () => answer(api.GET('/api/pipelines/{pipeline}/inbox', { params: { path: { pipeline } } })),
    // A file arrives without an event.
    refetchInterval: 5000,
  });
  const remove = useAction((id: string) =>
    answer(api.DELETE('/api/pipelines/{pipeline}/inbox/{id}', { params: { path: { pipeline, id } } })).finally(
      inbox.refetch,
    ),
  );
  const columns: GridColumn<WaitingFile>[] = [
    { header: 'File', cell: ({ name }) => <span className="file-name">{name}</span> },
    { header: 'Size', look: 'number', cell: ({ bytes }) => formatSize(bytes) },
    {
      header: 'Arrived',
      cell: ({ arrivedAt }) => (
        <span className="arrival">
          <Moment at={arrivedAt} />
        </span>
      ),
    },
  ];
  if (canWrite)
    columns.push({
      header: 'Action',
      cell: ({ id, name }) => (
        <button aria-label={`Remove ${name}`} disabled={remove.isPending} onClick={() => remove.start(id)}>
          Remove
        </button>
      ),
    });
  const count = inbox.data?.length ?? 0;
  const description = inbox.data && (count ? 'The next run loads these files, in this order.' : 'No file is waiting.');
  return (
    <Card title="Inbox" description={description}>
      <Failure error={remove.error} />
      <Loaded query={inbox}>
        {(files) => count > 0 && <Grid label="Waiting files" columns={columns} rows={files.slice(0, FILES_SHOWN)} />}
      </Loaded>
      {count > FILES_SHOWN && <p className="faint">And {formatCount(count - FILES_SHOWN)} more.</p>}
    </Card>
  );
}
