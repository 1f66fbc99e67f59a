import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { answer, api } from '../client/api.js';
import type { Field } from '../client/types.js';
import { formatValue } from '../charts/format.js';
import { Cell } from '../parts/cell.js';
import { Grid } from '../parts/grid.js';
import { Empty, Loaded } from '../parts/states.js';
import { formatCount } from '../parts/time.js';

const STORED: Field = { name: 'value', type: 'text', label: 'Value', format: 'plain' };

const line = (value: unknown, key: number, count?: number): ReactNode => (
  <div key={key}>
    <Cell field={STORED} value={value} letters={22} />
    {count && ` (${formatCount(count)})`}
  </div>
);

export function Profile({ pipeline, table, filter }: { pipeline: string; table: string; filter: string[] }): ReactNode {
  const params = { path: { pipeline, table }, query: { filter } };
  const profile = useQuery({
    queryKey: ['publication', pipeline, 'profile', table, filter],
    queryFn: () => answer(api.GET('/api/pipelines/{pipeline}/tables/{table}/profile', { params })),
  });
  return (
    <Loaded query={profile}>
      {({ rows, columns }) =>
        rows === 0 ? (
          <Empty title="No rows">{filter.length > 0 && 'None passes the filters.'}</Empty>
        ) : (
          <>
            <p className="faint" role="status">
              {filter.length > 0 ? 'Rows that pass the filters' : 'Rows'}: {formatCount(rows)}
            </p>
            <Grid
              label={`Profile of ${table}`}
              rows={columns}
              columns={[
                { header: 'Column', cell: ({ name }) => name },
                { header: 'Type', cell: ({ type }) => type.toLowerCase() },
                {
                  header: 'Nulls',
                  look: 'number',
                  cell: ({ nulls }) =>
                    nulls === 0
                      ? 0
                      : `${formatCount(nulls)} (${formatValue({ ...STORED, format: 'percent' }, nulls / rows)})`,
                },
                { header: 'Distinct', look: 'number', cell: ({ distinct }) => formatCount(distinct) },
                { header: 'Least and greatest', cell: ({ min, max }) => [line(min, 0), line(max, 1)] },
                {
                  header: 'Commonest',
                  cell: ({ commonest }) =>
                    commonest[0]?.count === 1
                      ? 'no value repeats'
                      : commonest.slice(0, 2).map(({ value, count }, at) => line(value, at, count)),
                },
              ]}
            />
          </>
        )
      }
    </Loaded>
  );
}
