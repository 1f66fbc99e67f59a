import { keepPreviousData, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { answer, api } from '../client/api.js';
import { useAddress } from '../parts/address.js';
import { Card } from '../parts/card.js';
import { Grid, Pager } from '../parts/grid.js';
import { Empty, Loaded } from '../parts/states.js';
import { formatCount } from '../parts/time.js';

export function Quarantine({ pipeline }: { pipeline: string }): ReactNode {
  const [address, change] = useAddress();
  const query = { cause: address.get('cause') ?? undefined, page: Number(address.get('page')) || 1, limit: 20 };
  const quarantine = useQuery({
    queryKey: ['run', pipeline, 'quarantine', query],
    queryFn: () => answer(api.GET('/api/pipelines/{pipeline}/quarantine', { params: { path: { pipeline }, query } })),
    placeholderData: keepPreviousData,
    // A stream rejects messages without any run.
    refetchInterval: 15_000,
  });
  const advice = (
    <>
      To fix them, run <code>headrace quarantine {pipeline} --export FOLDER</code>, edit the files and send them again.
    </>
  );
  return (
    <Loaded query={quarantine}>
      {({ causes, rows, total, page, limit }) =>
        causes.length === 0 ? (
          <Empty title="No row is in quarantine">
            A row that cannot be read is kept here, with its file, line and reason.
          </Empty>
        ) : (
          <div className="cards">
            <Card title="Reasons" description="Choose one to see only its rows.">
              <div className="actions">
                {causes.map(({ cause, count }) => (
                  <button
                    key={cause}
                    aria-pressed={cause === query.cause}
                    onClick={() => change({ cause: cause === query.cause ? [] : [cause], page: [] })}
                  >
                    <strong>{formatCount(count)}</strong> {cause}
                  </button>
                ))}
              </div>
            </Card>
            <Card title="Rejected rows" description={advice}>
              <Grid
                label="List of rejected rows"
                rows={rows}
                columns={[
                  { header: 'File', cell: ({ file }) => file },
                  { header: 'Line', look: 'number', cell: ({ line }) => formatCount(line) },
                  { header: 'Reason', look: 'prose', cell: ({ reason }) => reason },
                  { header: 'As it came', look: 'raw', cell: ({ raw }) => raw },
                ]}
              />
              <Pager {...{ page, limit, total }} onPage={(next) => change({ page: [String(next)] })} />
            </Card>
          </div>
        )
      }
    </Loaded>
  );
}
