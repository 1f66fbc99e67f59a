import { expect } from 'vitest';
import { placeRows } from '../../dashboard/charts/geography.js';
import { readMap } from '../../engine/serve/dashboard/maps.js';

const PAGE_ROWS = 300;
const maps = {};

/** The answer's rows, with each number that is within a millionth of the expected one replaced by it. */
const snapped = (rows, expected) =>
  rows.map((row, index) =>
    Object.fromEntries(
      Object.entries(row).map(([name, value]) => {
        const wanted = expected[index]?.[name];
        const areFractions = [value, wanted].every(Number.isFinite) && ![value, wanted].every(Number.isInteger);
        return [
          name,
          areFractions && Math.abs(value - wanted) <= 1e-6 * Math.max(1, Math.abs(wanted)) ? wanted : value,
        ];
      }),
    ),
  );

const queryOf = (filters) => new URLSearchParams(filters.map((filter) => ['filter', filter]));

/**
 * Compares a panel with what is expected of it:
 * - `rows`: all its rows and columns, in order
 * - `ignores`: the filters that it must say it does not heed, if they are set
 * - `inPart`: by filter, the tables that it must say are not filtered
 * - `drawn`: a test for the rows that must have an outline on its map
 */
export async function expectPanel(get, name, given, chosen, { rows, ignores = [], inPart = {}, drawn }) {
  const filters = Object.entries(given).flatMap(([filter, values]) =>
    (values.length > 0 ? values : ['']).map((value) => `${filter}:${value}`),
  );
  const data = await get(`panels/${name}?${queryOf(filters)}`);
  const notes = Object.keys(chosen)
    .filter((filter) => chosen[filter].length > 0 && (ignores.includes(filter) || inPart[filter]))
    .map((filter) => ({ filter, tables: inPart[filter] }));
  expect.soft([data.isCut, data.unapplied], name).toEqual([false, notes]);

  if (data.table) {
    const page = await get(`tables/${data.table.name}?limit=${PAGE_ROWS}&${queryOf(data.table.filter)}`);
    expect.soft(page.total, name).toBe(rows.length);
    expect.soft(page.rows, name).toMatchObject(rows.slice(0, PAGE_ROWS));
    return;
  }
  expect.soft(snapped(data.rows, rows), name).toEqual(rows);
  if (drawn) {
    const shapes = await (maps[data.drawing.map] ??= readMap(data.drawing.map));
    const placed = new Set(placeRows(data.drawing, shapes, data.rows).map(({ row }) => row));
    expect
      .soft(
        data.rows.filter((row) => drawn(row) && !placed.has(row)),
        name,
      )
      .toEqual([]);
  }
}
