import type { ReactNode } from 'react';
import type { Field, Row } from '../client/types.js';
import { titleOf } from '../charts/format.js';
import { Cell } from './cell.js';
import { formatCount } from './time.js';

export interface GridColumn<T> {
  header: ReactNode;
  cell: (row: T) => ReactNode;
  /** `number` lines up on the right, `wraps` may break its lines, `prose` does so in a wide column, and `raw` keeps its spaces. */
  look?: 'number' | 'wraps' | 'prose' | 'raw';
  sorted?: 'ascending' | 'descending';
}

/** A table that scrolls by itself, with the keyboard too. */
export function Grid<T>({ label, columns, rows }: { label: string; columns: GridColumn<T>[]; rows: T[] }): ReactNode {
  return (
    <div className="scroll" tabIndex={0} role="group" aria-label={label}>
      <table>
        <thead>
          <tr>
            {columns.map(({ header, look, sorted }, index) => (
              <th key={index} scope="col" className={look === 'number' ? look : undefined} aria-sort={sorted}>
                {header}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, line) => (
            <tr key={line}>
              {columns.map(({ cell, look }, index) => (
                <td key={index} className={look}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function columnOf(field: Field): GridColumn<Row> {
  return {
    header: titleOf(field),
    look: field.type === 'number' && !field.names ? 'number' : undefined,
    cell: (row) => <Cell field={field} value={row[field.name]} />,
  };
}

interface PagerProps {
  page: number;
  limit: number;
  total: number;
  onPage: (page: number) => void;
}

export function Pager({ page, limit, total, onPage }: PagerProps): ReactNode {
  const [first, last] = [(page - 1) * limit + 1, page * limit].map((row) => formatCount(Math.min(row, total)));
  const pages = Math.max(1, Math.ceil(total / limit));
  // An address can name a page that is no longer there.
  const targets = { First: 1, Previous: Math.min(page - 1, pages), Next: page + 1, Last: pages };
  return (
    <div className="pager">
      <span className="faint" role="status">
        Rows {first} to {last} of {formatCount(total)}
      </span>
      {Object.entries(targets).map(([label, target]) => (
        <button key={label} disabled={target === page || target < 1 || target > pages} onClick={() => onPage(target)}>
          {label}
        </button>
      ))}
    </div>
  );
}
