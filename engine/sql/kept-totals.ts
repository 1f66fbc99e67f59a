import type { Column } from '../definition/table.js';
import { groupBy } from '../platform/support/collections.js';
import { fingerprint } from '../platform/support/fingerprint.js';
import { freshTotals, totalsColumns } from './adjust-totals.js';
import { TOKEN_PREFIX } from './relation.js';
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

/** Leaves one of each set of equal totals, with the others as its `copies`. */
export function withoutCopies(all: readonly Totals[]): Totals[] {
  const generatedNames = new RegExp(`${TOKEN_PREFIX}alias_\\d+`, 'g');
  const likeness = (totals: Totals): string => {
    const sql = freshTotals(totals);
    const names = [...new Set(sql.match(generatedNames))];
    return sql.replace(generatedNames, (name) => `${TOKEN_PREFIX}${names.indexOf(name)}`);
  };
  return [...groupBy(all, likeness).values()].map(([first, ...copies]) => ({ ...first!, copies }));
}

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
