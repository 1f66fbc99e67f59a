import type { Column } from '../definition/table.js';
import { fingerprint } from '../support/fingerprint.js';
import { freshTotals, totalsColumns } from './adjust-totals.js';
import type { Totals } from './totals.js';

// All the totals of one table are stored together. `_part` tells them apart, and each has columns of its own.

export const storedName = (name: string, part: number): string => `p${part}${name}`;

export function keptColumns(all: readonly Totals[]): Column[] {
  const own = all.flatMap((totals, part) =>
    totalsColumns(totals).map(({ name, type }) => ({ name: storedName(name, part), type })),
  );
  return [{ name: '_part', type: 'INTEGER' }, ...own];
}

/** Changes with anything that would make stored totals mean something else, as a new release might. */
export const totalsSignature = (all: readonly Totals[]): string => fingerprint(all.map(freshTotals));

export function packTotals(rows: ReadonlyMap<Totals, string>): string {
  const parts = [...rows].map(([totals, relation], part) => {
    const list = totalsColumns(totals).map(({ name }) => `${name} as ${storedName(name, part)}`);
    return `select ${part} as _part, ${list.join(', ')} from ${relation}`;
  });
  return `(${parts.join(' union all by name ')})`;
}

export function unpackTotals(stored: string, totals: Totals, part: number): string {
  const list = totalsColumns(totals).map(({ name, type }) => `${storedName(name, part)}::${type} as ${name}`);
  return `(select ${list.join(', ')} from ${stored} where _part = ${part})`;
}
