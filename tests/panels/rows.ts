// Plain JavaScript on parsed files, which shares nothing with the product.
import { readFileSync } from 'node:fs';
import { realData } from '../shared-data.js';

/** The lines of a real CSV file, as objects. A blank is null. */
export function readCsv(file, header?) {
  const text = readFileSync(realData(file), 'utf8').replace(/^\uFEFF/, '');
  const lines = text
    .split(/\r?\n/)
    .filter((line) => line.trim())
    .map((line) =>
      [...`${line},`.matchAll(/(?:"((?:[^"]|"")*)"|([^,]*)),/g)].map(
        ([, quoted, bare]) => (quoted?.replaceAll('""', '"') ?? bare).trim() || null,
      ),
    );
  const names = header ?? lines.shift();
  return lines.map((fields) => Object.fromEntries(names.map((name, index) => [name, fields[index]])));
}

/** The last row of each key. */
export const lastOfEach = (rows, keyOf) => [...new Map(rows.map((row) => [keyOf(row), row])).values()];

/** Pairs of a key and its rows. */
export function groups(rows, keyOf) {
  const found = new Map();
  for (const row of rows) {
    const key = keyOf(row);
    (found.get(key) ?? found.set(key, []).get(key)).push(row);
  }
  return [...found];
}

const getter = (what) => (typeof what === 'string' ? (row) => row[what] : what);

export const sum = (rows, what) => rows.reduce((total, row) => total + Number(getter(what)(row)), 0);
export const ratio = (above, below) => (below ? above / below : null);
export const mean = (rows, what) => ratio(sum(rows, what), rows.length);
export const distinct = (rows, what) => new Set(rows.map(getter(what))).size;

/** By columns or functions. A `-` before a column puts the largest first. Nulls come last. */
export function sorted(rows, ...terms) {
  const order = terms.map((term) => (term[0] === '-' ? [getter(term.slice(1)), -1] : [getter(term), 1]));
  return rows.toSorted((one, other) => {
    for (const [valueOf, sign] of order) {
      const [a, b] = [valueOf(one), valueOf(other)];
      if (a === b || (a !== null && b !== null && typeof a === 'number' && Math.abs(a - b) < 1e-9)) continue;
      if (a === null || b === null) return a === null ? 1 : -1;
      return a < b ? -sign : sign;
    }
    return 0;
  });
}

/** Keeps the columns that a text names, with spaces between them. */
export const pick = (rows, names) =>
  rows.map((row) => Object.fromEntries(names.split(' ').map((name) => [name, row[name]])));

export const isAmong = (values, value) => !values?.length || values.includes(String(value));

export const addDays = (day, days) => new Date(Date.parse(day) + days * 86_400_000).toISOString().slice(0, 10);

/** A panel of a model's held-out rows has the counts of its live version's report. */
export async function confusionOf(get, model) {
  const { liveVersion } = await get(`models/${model}`);
  const { classes, confusion } = (await get(`models/${model}/versions/${liveVersion}`)).report.model;
  return classes.flatMap(({ label: actual }, row) =>
    classes.map(({ label: predicted }, column) => ({ actual, predicted, rows: confusion[row][column] })),
  );
}
