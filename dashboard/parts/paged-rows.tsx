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
  const [place, setPlace] = useState({ of: '', page: 1, cursor: undefined as string | undefined });
  const here = place.of === String(selection) ? place : { page: 1, cursor: undefined };
  const query = { filter, sort, limit, page: here.page, cursor: here.cursor };
  const page = useQuery({
    queryKey: ['publication', pipeline, 'rows', table, query],
    queryFn: () =>
      answer(api.GET('/api/pipelines/{pipeline}/tables/{table}', { params: { path: { pipeline, table }, query } })),
    placeholderData: keepPreviousData,
  });
  const go = (next: number): void => {
    const cursor = next === here.page + 1 ? (page.data?.cursor ?? undefined) : undefined;
    if (!page.isPlaceholderData) setPlace({ of: String(selection), page: next, cursor });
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
      {({ rows, total, page: number }) =>
        total === 0 ? (
          <Empty title="No rows">{filter.length > 0 && 'None passes the filters.'}</Empty>
        ) : (
          <div aria-busy={page.isPlaceholderData}>
            <Grid label={`Rows of ${table}`} columns={columns} rows={rows} />
            <div className="spread">
              <a className="button" download href={`/api/pipelines/${pipeline}/tables/${table}/csv?${selection}`}>
                Download CSV
              </a>
              <Pager {...{ page: number, limit, total }} onPage={go} />
            </div>
          </div>
        )
      }
    </Loaded>
  );
}
