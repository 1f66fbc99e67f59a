import { useState, type ReactNode } from 'react';
import type { Table } from '../client/types.js';
import { Chip } from '../panels/filter-bar.js';
import { useAddress } from '../parts/address.js';
import { PagedRows } from '../parts/paged-rows.js';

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

/** A published table's rows as they are stored, with filters and sorting kept in the address. */
export function TableRows({ pipeline, table: { name, fields } }: { pipeline: string; table: Table }): ReactNode {
  const [address, change] = useAddress();
  const [operator, setOperator] = useState('eq');
  const filter = address.getAll('filter');
  const takesValue = operator !== 'blank' && operator !== 'filled';
  return (
    <>
      <form
        className="controls"
        onSubmit={(event) => {
          event.preventDefault();
          const form = new FormData(event.currentTarget);
          const added = [form.get('column'), operator, ...(takesValue ? [form.get('value')] : [])].join(':');
          change({ filter: [...new Set([...filter, added])] });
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
          <Chip
            key={text}
            text={inWords(text)}
            onRemove={() => change({ filter: filter.filter((each) => each !== text) })}
          />
        ))}
      </form>
      <PagedRows
        {...{ pipeline, filter }}
        table={name}
        fields={fields.map((field) => ({ ...field, format: 'plain' }))}
        limit={15}
        sort={address.get('sort') || undefined}
        onSort={(sort) => change({ sort: sort ? [sort] : [] })}
      />
    </>
  );
}
