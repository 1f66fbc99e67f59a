import { keepPreviousData, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { answer, api } from '../client/api.js';
import { useCanWrite } from '../client/live.js';
import { Chip } from '../panels/filter-bar.js';
import { useAddress, usePage } from '../parts/address.js';
import { Card } from '../parts/card.js';
import { Grid, Pager } from '../parts/grid.js';
import { Empty, Loaded } from '../parts/states.js';
import { formatCount } from '../parts/time.js';

const FILTERS = { run: 'From the run', batch: 'From batch', search: 'Contains', cause: 'Reason:' };

export function Quarantine({ pipeline }: { pipeline: string }): ReactNode {
  const [address, change] = useAddress();
  const [page, onPage] = usePage();
  const filters = Object.fromEntries([...address].filter(([name]) => Object.hasOwn(FILTERS, name)));
  const setFilter = (name: string, value?: string): void => change({ [name]: value ? [value] : [], page: [] });
  const query = { ...filters, page, limit: 20 };
  const quarantine = useQuery({
    queryKey: ['run', pipeline, 'quarantine', query],
    queryFn: () => answer(api.GET('/api/pipelines/{pipeline}/quarantine', { params: { path: { pipeline }, query } })),
    placeholderData: keepPreviousData,
    // A stream rejects messages without any run.
    refetchInterval: 15_000,
  });
  const advice = useCanWrite() && 'Correct them in a file, and choose Upload files. They stay here as a record.';
  const download = (
    <a className="button" download href={`/api/pipelines/${pipeline}/quarantine/csv?${new URLSearchParams(filters)}`}>
      Download CSV
    </a>
  );
  return (
    <Loaded query={quarantine}>
      {({ causes, rows, total, limit }) =>
        causes.length === 0 && Object.keys(filters).length === 0 ? (
          <Empty title="No row is in quarantine">
            A row that cannot be read is kept here, with its file, line and reason.
          </Empty>
        ) : (
          <div className="cards" aria-busy={quarantine.isPlaceholderData}>
            {causes.length > 0 && (
              <Card title="Reasons" description="Choose one to see only its rows.">
                <div className="actions">
                  {causes.map(({ cause, count }) => (
                    <button
                      key={cause}
                      aria-pressed={cause === filters.cause}
                      onClick={() => setFilter('cause', cause === filters.cause ? undefined : cause)}
                    >
                      <strong>{formatCount(count)}</strong> {cause}
                    </button>
                  ))}
                </div>
              </Card>
            )}
            <Card title="Rejected rows" description={advice} actions={download}>
              <form
                className="controls"
                onSubmit={(event) => {
                  event.preventDefault();
                  setFilter('search', new FormData(event.currentTarget).get('search') as string);
                  event.currentTarget.reset();
                }}
              >
                <label>
                  File, reason or text
                  <input name="search" required />
                </label>
                <button>Search</button>
                {Object.entries(FILTERS).map(
                  ([name, words]) =>
                    filters[name] && (
                      <Chip key={name} text={`${words} ${filters[name]}`} onRemove={() => setFilter(name)} />
                    ),
                )}
              </form>
              {total === 0 ? (
                <Empty title="No row passes the filters">The rows of a withdrawn batch leave quarantine.</Empty>
              ) : (
                <>
                  <Grid
                    label="List of rejected rows"
                    rows={rows}
                    columns={[
                      { header: 'File', look: 'wraps', cell: ({ file }) => <span className="file-name">{file}</span> },
                      { header: 'Line', look: 'number', cell: ({ line }) => formatCount(line) },
                      { header: 'Reason', look: 'prose', cell: ({ reason }) => reason },
                      { header: 'As it came', look: 'raw', cell: ({ raw }) => raw },
                    ]}
                  />
                  <Pager {...{ page, limit, total, onPage }} />
                </>
              )}
            </Card>
          </div>
        )
      }
    </Loaded>
  );
}
