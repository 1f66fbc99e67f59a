import { keepPreviousData, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { answer, api } from '../client/api.js';
import type { components } from '../client/schema.js';
import type { Field, Row } from '../client/types.js';
import { useAddress, usePage } from './address.js';
import { Cell } from './cell.js';
import { columnOf, Grid, Pager, type GridColumn } from './grid.js';
import { Empty, Loaded } from './states.js';

type Page = components['schemas']['Page'];

const digitsOf = (text: string): string => text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');

/** Keeps as text a number that a double would alter, such as a 19-digit id. */
const exactly = (_: string, value: unknown, context?: { source?: string }): unknown =>
  typeof value === 'number' && context?.source && digitsOf(context.source) !== digitsOf(String(value))
    ? context.source
    : value;

interface PagedRowsProps {
  pipeline: string;
  table: string;
  fields: Field[];
  filter: string[];
  limit: number;
  /** The panel that shows them, whose name sets its page and sort apart in the address. */
  panel?: string;
  onFilter?: (filter: string) => void;
}

/** A published table, page by page, with a download of all the rows that pass its filters. */
export function PagedRows({ pipeline, table, fields, filter, limit, panel, onFilter }: PagedRowsProps): ReactNode {
  const [address, change] = useAddress();
  const prefix = panel ? `${panel}.` : '';
  const [wanted, setPage] = usePage(`${prefix}page`);
  const sort = address.get(`${prefix}sort`) || undefined;
  const selection = new URLSearchParams([...filter.map((text) => ['filter', text]), ...(sort ? [['sort', sort]] : [])]);
  const read = async (page: number): Promise<Page> => {
    const params = { path: { pipeline, table }, query: { filter, sort, limit, page } };
    const text = await answer(api.GET('/api/pipelines/{pipeline}/tables/{table}', { params, parseAs: 'text' }));
    const found = JSON.parse(text, exactly) as Page;
    // The table may have shrunk since the address was made.
    const last = Math.ceil(found.total / limit);
    return last > 0 && page > last ? read(last) : found;
  };
  const page = useQuery({
    queryKey: ['publication', pipeline, 'rows', table, String(selection), limit, wanted],
    queryFn: () => read(wanted),
    placeholderData: keepPreviousData,
  });

  const columns = fields.map((field): GridColumn<Row> => {
    const column = columnOf(field);
    const [up, down] = [field.name, `-${field.name}`];
    const next = sort === up ? [down] : sort === down ? [] : [up];
    const keep = onFilter && ((value: string): void => onFilter(`${field.name}:eq:${value}`));
    return {
      ...column,
      header: (
        <button onClick={() => change({ [`${prefix}sort`]: next, [`${prefix}page`]: [] })}>{column.header}</button>
      ),
      cell: (row) => <Cell field={field} value={row[field.name]} onFilter={keep} />,
      sorted: sort === up ? 'ascending' : sort === down ? 'descending' : undefined,
    };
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
              <Pager {...{ page: number, limit, total }} onPage={setPage} />
            </div>
          </div>
        )
      }
    </Loaded>
  );
}
