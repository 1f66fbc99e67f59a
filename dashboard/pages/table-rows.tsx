import { useState, type ReactNode } from 'react';
import type { Field, Table } from '../client/types.js';
import { Chip } from '../panels/filter-bar.js';
import { useAddress } from '../parts/address.js';
import { PagedRows } from '../parts/paged-rows.js';
import { Profile } from './profile.js';

const OPERATORS: Record<string, string> = {
  eq: 'is',
  ne: 'is not',
  contains: 'contains',
  gte: 'is at least',
  lte: 'is at most',
  gt: 'is above',
  lt: 'is below',
  blank: 'is null',
  filled: 'is not null',
};

const inWords = (filter: string): string =>
  filter.replace(/:(\w+)(:|$)/, (whole, operator: string) => ` ${OPERATORS[operator] ?? whole} `).trim();

interface TableRowsProps {
  pipeline: string;
  table: Table;
  asProfile: boolean;
}

/** A published table's rows as they are stored, or their profile, under the filters in the address. */
export function TableRows({ pipeline, table: { name, fields }, asProfile }: TableRowsProps): ReactNode {
  const [address, change] = useAddress();
  const [operator, setOperator] = useState('eq');
  const filter = address.getAll('filter');
  const setFilter = (next: string[]): void => change({ filter: [...new Set(next)], page: [] });
  const add = (added: string): void => setFilter([...filter, added]);
  const stored = fields.map((field): Field => ({ ...field, format: 'plain' }));
  const takesValue = operator !== 'blank' && operator !== 'filled';
  return (
    <>
      <form
        className="controls"
        onSubmit={(event) => {
          event.preventDefault();
          const form = new FormData(event.currentTarget);
          add([form.get('column'), operator, ...(takesValue ? [form.get('value')] : [])].join(':'));
        }}
      >
        <label>
          Column
          <select name="column">
            {fields.map((field) => (
              <option key={field.name}>{field.name}</option>
            ))}
          </select>
        </label>
        <label>
          Test
          <select value={operator} onChange={({ target }) => setOperator(target.value)}>
            {Object.entries(OPERATORS).map(([value, label]) => (
              <option key={value} value={value}>
                {label}
              </option>
            ))}
          </select>
        </label>
        <label>
          Value
          <input name="value" required disabled={!takesValue} />
        </label>
        <button>Add filter</button>
        {filter.map((text) => (
          <Chip key={text} text={inWords(text)} onRemove={() => setFilter(filter.filter((each) => each !== text))} />
        ))}
      </form>
      {asProfile ? (
        <Profile {...{ pipeline, filter }} table={name} />
      ) : (
        <PagedRows {...{ pipeline, filter }} table={name} fields={stored} limit={15} onFilter={add} />
      )}
    </>
  );
}
