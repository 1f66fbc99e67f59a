import { join } from 'node:path';
import { columnDeclarations } from '../../engine/definition/query.js';
import { sqlTypeOf } from '../../engine/definition/source.js';
import { withMemorySession } from '../../engine/duckdb/session.js';
import { materializationOf } from '../../engine/materializations/index.js';
import { loadPlan } from '../../engine/plans/load.js';
import { identifier, identifiers, literal } from '../../engine/support/sql.js';
import type { Measurement } from '../support/report.js';

/** A lower bound: the accidents pipeline's own SQL on a DuckLake and into Postgres, with no model, ledger or check. */
export async function bareDuckDb(file: string, folder: string, databaseUrl: string): Promise<Measurement> {
  const { sources, tables } = await loadPlan('accidents');
  const { columns } = sources[0]!;
  const types = columns.map((column) => `${column.name}: ${literal(sqlTypeOf(column))}`);
  const ranged = columns.flatMap(({ name, range }) =>
    range ? [`if(${name} between ${range[0]} and ${range[1]}, ${name}, null) as ${name}`] : [],
  );
  const steps: Record<string, number> = {};
  const start = performance.now();

  await withMemorySession(async (session) => {
    const step = async (name: string, sql: string): Promise<void> => {
      const begun = performance.now();
      await session.run(sql);
      steps[name] = (steps[name] ?? 0) + (performance.now() - begun) / 1000;
    };
    await session.load('ducklake');
    await session.load('postgres_scanner');
    await step(
      'start',
      `attach ${literal(`ducklake:${join(folder, 'bare.ducklake')}`)} as lake (data_inlining_row_limit 0); use lake;
      attach ${literal(databaseUrl)} as pg (type postgres); create schema pg.accidents`,
    );
    // A generated sample has one more column, its label.
    const isLabelled = (await session.all(`describe from read_csv(${literal(file)})`)).length > columns.length;
    await step(
      'bronze',
      `create table bronze as from read_csv(${literal(file)}, header = true, auto_detect = false,
      columns = {${[...types, ...(isLabelled ? [`label: 'VARCHAR'`] : [])].join(', ')}});
      create temp view accidents as select * replace (${ranged.join(', ')}), current_date as situation_date from bronze`,
    );

    for (const table of tables) {
      const { name, columns: own } = table;
      if (!table.model)
        await step(
          table.source ? 'silver' : 'gold and marts',
          `create table ${identifier(name)} as ${materializationOf(table).query(table)}`,
        );
      else
        await step(
          'gold and marts',
          `create table ${name} (${columnDeclarations(own)}); insert into ${name} (id) select id from silver_accidents`,
        );
    }
    for (const { name, key } of tables.filter(({ publish }) => publish)) {
      await step(
        'publish',
        `create table pg.accidents.${name} as from ${name};
        call postgres_execute('pg', ${literal(`alter table accidents.${name} add unique nulls not distinct (${identifiers(key)})`)})`,
      );
    }
  });
  return { seconds: (performance.now() - start) / 1000, steps };
}
