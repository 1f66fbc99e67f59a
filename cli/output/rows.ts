import type { DuckDBResult } from '@duckdb/node-api';
import { wasCutShort } from '../../engine/platform/duckdb/stream.js';
import { toJsonValue, toPrintedValue, type Json } from '../../engine/platform/duckdb/values.js';
import { csvLine } from '../../engine/platform/support/csv.js';
import { formatCount, plural } from '../../engine/platform/support/text.js';
import { formatTable, print, write, type Cell } from './terminal.js';

export interface FormatOptions {
  json?: boolean;
  csv?: boolean;
}

const TABLE_ROWS = 1000;

async function printAsTable(names: string[], result: DuckDBResult): Promise<void> {
  const shown: Cell[][] = [];
  let total = 0;
  for await (const chunk of result) {
    total += chunk.rowCount;
    const rows = shown.length < TABLE_ROWS ? chunk.convertRows(toPrintedValue).slice(0, TABLE_ROWS - shown.length) : [];
    shown.push(
      ...rows.map((row) =>
        row.map((value) => (value && typeof value === 'object' ? JSON.stringify(value) : (value as Cell))),
      ),
    );
  }
  if (wasCutShort(result)) return;
  const cut =
    total > shown.length ? `; the first ${formatCount(shown.length)} are shown, and --csv or --json gives all` : '';
  print(`${formatTable(shown, names)}\n(${plural(total, 'row')}${cut})`);
}

/** Prints a result as it streams, so that its size does not matter. */
export async function printRows(result: DuckDBResult, { json, csv }: FormatOptions): Promise<void> {
  const names = result.deduplicatedColumnNames();
  if (!json && !csv) return printAsTable(names, result);

  const jsonLine = (row: Json[]): string =>
    JSON.stringify(Object.fromEntries(names.map((name, index) => [name, row[index]])));
  let isFirst = true;
  await write(json ? '[' : csvLine(names));
  for await (const chunk of result) {
    const rows = chunk.convertRows(json ? toJsonValue : toPrintedValue);
    const text = json ? `${isFirst ? '' : ',\n'}${rows.map(jsonLine).join(',\n')}` : rows.map(csvLine).join('');
    if (!(await write(text))) return;
    isFirst = false;
  }
  if (json && !wasCutShort(result)) await write(']\n');
}
