import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { answer, api } from '../client/api.js';
import type { Field } from '../client/types.js';
import { formatValue } from '../charts/format.js';
import { Grid } from '../parts/grid.js';
import { Loaded } from '../parts/states.js';
import { formatCount } from '../parts/time.js';

const ANY: Field = { name: 'value', type: 'text', label: 'Value' };

function brief(value: unknown): string {
  const text = formatValue(Number.isInteger(value) ? { ...ANY, format: 'plain' } : ANY, value);
  return text.length > 28 ? `${text.slice(0, 27)}…` : text;
}

export function Profile({ pipeline, table }: { pipeline: string; table: string }): ReactNode {
  const profile = useQuery({
    queryKey: ['publication', pipeline, 'profile', table],
    queryFn: () =>
      answer(api.GET('/api/pipelines/{pipeline}/tables/{table}/profile', { params: { path: { pipeline, table } } })),
  });
  return (
    <Loaded query={profile}>
      {({ rows, columns }) => (
        <Grid
          label={`Profile of ${table}`}
          rows={columns}
          columns={[
            { header: 'Column', cell: ({ name }) => name },
            { header: 'Type', cell: ({ type }) => type.toLowerCase() },
            {
              header: 'Blank',
              look: 'number',
              cell: ({ nulls }) =>
                nulls === 0 ? 0 : `${formatCount(nulls)} (${formatValue({ ...ANY, format: 'percent' }, nulls / rows)})`,
            },
            { header: 'Distinct', look: 'number', cell: ({ distinct }) => formatCount(distinct) },
            { header: 'Least', cell: ({ min }) => brief(min) },
            { header: 'Greatest', cell: ({ max }) => brief(max) },
            {
              header: 'Commonest',
              look: 'prose',
              cell: ({ commonest }) =>
                commonest
                  .filter(({ count }) => count > 1)
                  .slice(0, 3)
                  .map(({ value, count }) => `${brief(value)} (${formatCount(count)})`)
                  .join(', ') || 'no value repeats',
            },
          ]}
        />
      )}
    </Loaded>
  );
}
