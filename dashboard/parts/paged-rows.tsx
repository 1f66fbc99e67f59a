import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { useState, type ReactNode } from 'react';
import { answer, api } from '../client/api.js';
import type { Field, Row } from '../client/types.js';
import { columnOf, Grid, Pager, type GridColumn } from './grid.js';
import { Empty, Loaded } from './states.js';

interface PagedRowsProps {
  pipeline: string;
  table: string;
  fields: Field[];
  filter: string[];
  limit: number;
  sort?: string;
  onSort: (sort: string | undefined) => void;
}

/** A published table, page by page, with a download of all the rows that pass its filters. */
export function PagedRows({ pipeline, table, fields, filter, limit, sort, onSort }: PagedRowsProps): ReactNode {
  const selection = new URLSearchParams([...filter.map((text) => ['filter', text]), ...(sort ? [['sort', sort]] : [])]);
  // The cursors that led here. They hold only for the selection that they were given for.
  const [trail, setTrail] = useState({ of: '', cursors: [] as (string | undefined)[] });
  const cursors = trail.of === String(selection) ? trail.cursors : [];
  const query = { filter, sort, limit, page: cursors.length + 1, cursor: cursors.at(-1) };
  const page = useQuery({
    queryKey: ['publication', pipeline, 'rows', table, query],
    queryFn: () =>
      answer(api.GET('/api/pipelines/{pipeline}/tables/{table}', { params: { path: { pipeline, table }, query } })),
    placeholderData: keepPreviousData,
  });
  const go = (next: typeof cursors): void => {
    if (!page.isPlaceholderData) setTrail({ of: String(selection), cursors: next });
  };

  const columns = fields.map((field): GridColumn<Row> => {
    const column = columnOf(field);
    const [up, down] = [field.name, `-${field.name}`];
    const header = (
      <button onClick={() => onSort(sort === up ? down : sort === down ? undefined : up)}>{column.header}</button>
    );
    return { ...column, header, sorted: sort === up ? 'ascending' : sort === down ? 'descending' : undefined };
  });

  return (
    <Loaded query={page}>
      {({ rows, total, page: number, cursor }) =>
        total === 0 ? (
          <Empty title="No rows">{filter.length > 0 && 'None passes the filters.'}</Empty>
        ) : (
          <div aria-busy={page.isPlaceholderData}>
            <Grid label={`Rows of ${table}`} columns={columns} rows={rows} />
            <div className="spread">
              <a className="button" download href={`/api/pipelines/${pipeline}/tables/${table}/csv?${selection}`}>
                Download CSV
              </a>
              <Pager
                {...{ page: number, limit, total }}
                onPrevious={() => go(cursors.slice(0, -1))}
                onNext={() => go([...cursors, cursor ?? undefined])}
              />
            </div>
          </div>
        )
      }
    </Loaded>
  );
}
