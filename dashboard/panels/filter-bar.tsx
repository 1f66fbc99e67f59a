import type { ReactNode } from 'react';
import type { Filter } from '../client/types.js';
import { formatValue } from '../charts/format.js';
import { useAddress } from '../parts/address.js';

function chosenOf(filter: Filter, address: URLSearchParams): string[] {
  return address.has(filter.name) ? address.getAll(filter.name).filter(Boolean) : filter.default;
}

interface ControlProps {
  filter: Filter;
  chosen: string[];
  choose: (values: string[]) => void;
}

function Dates({ filter: { field, choices }, chosen, choose }: ControlProps): ReactNode {
  const range = (chosen[0] ?? '..').split('..');
  return ['from', 'to'].map((end, index) => (
    <label key={end}>
      {field.label} {end}
      <input
        type="date"
        min={choices[0]}
        max={choices[1]}
        // The browser reports each digit of a year as it is typed, so the field keeps its own value until it is a real day.
        defaultValue={range[index]}
        ref={(input) => {
          if (input && input !== document.activeElement) input.value = range[index] ?? '';
        }}
        onChange={({ target: { value } }) => {
          const next = (index === 0 ? [value, range[1]] : [range[0], value]).join('..');
          if (/^([1-9]\d{3}-|$)/.test(value)) choose(next === '..' ? [] : [next]);
        }}
      />
    </label>
  ));
}

function Choice({ filter: { field, choices, multiple }, chosen, choose }: ControlProps): ReactNode {
  const offered = multiple ? choices.filter((value) => !chosen.includes(value)) : [...new Set([...choices, ...chosen])];
  return (
    <>
      <label>
        {field.label}
        <select
          value={multiple ? '' : (chosen[0] ?? '')}
          onChange={({ target: { value } }) => choose([...(multiple ? chosen : []), value].filter(Boolean))}
        >
          <option value="">{multiple && chosen.length > 0 ? 'Add…' : 'All'}</option>
          {offered.map((value) => (
            <option key={value} value={value}>
              {formatValue(field, value)}
            </option>
          ))}
        </select>
      </label>
      {multiple &&
        chosen.map((value) => (
          <Chip
            key={value}
            text={formatValue(field, value)}
            onRemove={() => choose(chosen.filter((each) => each !== value))}
          />
        ))}
    </>
  );
}

export function Chip({ text, onRemove }: { text: string; onRemove: () => void }): ReactNode {
  return (
    <button type="button" className="chip" aria-label={`Remove ${text}`} onClick={onRemove}>
      {text} ×
    </button>
  );
}

export function FilterBar({ filters }: { filters: Filter[] }): ReactNode {
  const [address, change] = useAddress();
  if (filters.length === 0) return null;
  return (
    <div className="controls" role="group" aria-label="Filters">
      {filters.map((filter) => {
        const Control = filter.kind === 'dates' ? Dates : Choice;
        // An empty value stands for "all" where leaving the filter out would mean its default.
        const choose = (values: string[]): void =>
          change({ [filter.name]: values.length === 0 && filter.default.length > 0 ? [''] : values });
        return <Control key={filter.name} filter={filter} chosen={chosenOf(filter, address)} choose={choose} />;
      })}
      {filters.some(({ name }) => address.has(name)) && (
        <button className="quiet" onClick={() => change(Object.fromEntries(filters.map(({ name }) => [name, []])))}>
          Reset filters
        </button>
      )}
    </div>
  );
}
