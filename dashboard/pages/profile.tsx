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
  return text.length > 22 ? `${text.slice(0, 21)}…` : text;
}

const lines = (texts: string[]): ReactNode => texts.map((text, index) => <div key={index}>{text}</div>);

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
              header: 'Nulls',
              look: 'number',
              cell: ({ nulls }) =>
                nulls === 0 ? 0 : `${formatCount(nulls)} (${formatValue({ ...ANY, format: 'percent' }, nulls / rows)})`,
            },
            { header: 'Distinct', look: 'number', cell: ({ distinct }) => formatCount(distinct) },
            { header: 'Least and greatest', cell: ({ min, max }) => lines([brief(min), brief(max)]) },
            {
              header: 'Commonest',
              cell: ({ commonest }) =>
                commonest[0]?.count === 1
                  ? 'no value repeats'
                  : lines(commonest.slice(0, 2).map(({ value, count }) => `${brief(value)} (${formatCount(count)})`)),
            },
          ]}
        />
      )}
    </Loaded>
  );
}
