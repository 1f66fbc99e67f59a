import { join } from 'node:path';
import { namesOf } from '../../engine/definition/lookup.js';
import { exportTables, type ExportFormat } from '../../engine/publish/export/export-tables.js';
import { lakeTable } from '../../engine/lake/names.js';
import { requireTableName } from '../../engine/lake/stored-tables.js';
import { UsageError } from '../../engine/platform/support/errors.js';
import { plural } from '../../engine/platform/support/text.js';
import { note, print } from '../output/terminal.js';
import { withStore } from '../stack/use.js';
import type { Store } from '../../engine/lake/store/store.js';
import { livePlanOrFiles } from '../../engine/tables/load-plan.js';
import { readLiveTables } from '../../engine/lake/live-tables.js';

interface Options {
  format?: ExportFormat;
  partitionBy?: string[];
  out?: string;
  overwrite?: boolean;
  charts?: boolean;
}

interface Layout {
  format: ExportFormat;
  partitionBy: string[];
  pathOf(table: string): string;
}

function layoutOf(pipeline: string, isOneTable: boolean, options: Options): Layout {
  const { out } = options;
  const ending = /\.(csv|parquet|xlsx)$/i.exec(out ?? '')?.[1]?.toLowerCase() as ExportFormat | undefined;
  const format = options.format ?? ending ?? 'csv';
  const partitionBy = [
    ...new Set(options.partitionBy?.flatMap((text) => text.split(',').map((name) => name.trim()))),
  ].filter(Boolean);
  const isPartitioned = partitionBy.length > 0;
  if (out === '') throw new UsageError('--out is empty. Give a folder or a file.');
  if (ending && ending !== format) throw new UsageError(`--out ends in .${ending}, but --format is ${format}.`);
  if (ending && !isOneTable) throw new UsageError('--out names one file. Name the table to export, or give a folder.');
  if (isPartitioned && format === 'xlsx') throw new UsageError('--partition-by is for csv and parquet.');

  const isWholePath = out !== undefined && isOneTable && (ending !== undefined || isPartitioned);
  const folder = out ?? join('exports', pipeline);
  return {
    format,
    partitionBy,
    pathOf: (table) => (isWholePath ? out : join(folder, isPartitioned ? table : `${table}.${format}`)),
  };
}

async function exportLive(store: Store, pipeline: string, table: string | undefined, options: Options): Promise<void> {
  const plan = await livePlanOrFiles(store.database, pipeline);
  if (options.charts) {
    if (table !== undefined) throw new UsageError('--charts draws all panels of a pipeline. Leave out the table.');
    const { exportCharts } = await import('./export-charts.js');
    return exportCharts(store.database, plan, options.out || join('exports', pipeline), options.overwrite ?? false);
  }
  if (table !== undefined) requireTableName(plan, table);
  const names = table === undefined ? namesOf(plan.tables.filter(({ publish }) => publish)) : [table];
  if (names.length === 0) throw new UsageError(`${pipeline} publishes no table. Name the one to export.`);
  const { format, partitionBy, pathOf } = layoutOf(pipeline, table !== undefined, options);
  const tables = names.map((name) => ({
    name,
    relation: lakeTable(pipeline, name),
    key: plan.tables.find((candidate) => candidate.name === name)?.key ?? [],
    path: pathOf(name),
  }));

  const written = await readLiveTables(store, pipeline, names, (session) =>
    exportTables(session, tables, { format, partitionBy, overwrite: options.overwrite }),
  );
  for (const { path, rows } of written) print(`${path}: ${plural(rows, 'row')}`);
  if (written.length > tables.length)
    note('A table with more rows than a sheet holds continues in numbered workbooks.');
}

export function exportFiles(pipeline: string, table: string | undefined, options: Options): Promise<void> {
  return withStore((store) => exportLive(store, pipeline, table, options));
}
