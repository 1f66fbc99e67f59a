import { join } from 'node:path';
import { withMemorySession } from '../../engine/platform/duckdb/session.js';
import { loadPlan } from '../../engine/tables/load-plan.js';
import { literal } from '../../engine/platform/support/sql.js';
import type { Measurement } from '../support/report.js';
import { accidentsSql } from './accidents-sql.js';

/** A lower bound: the accidents pipeline's own SQL on a DuckLake and into Postgres, with no bronze, model or check. */
export async function bareDuckDb(file: string, folder: string, databaseUrl: string): Promise<Measurement> {
  const lake = `attach ${literal(`ducklake:${join(folder, 'bare.ducklake')}`)} as lake (data_inlining_row_limit 0); use lake`;
  const statements = await accidentsSql(await loadPlan('accidents'), file, databaseUrl);
  const steps: Record<string, number> = {};
  const start = performance.now();
  await withMemorySession(async (session) => {
    await session.load('ducklake');
    await session.load('postgres_scanner');
    for (const [name, sql] of [['start', lake], ...statements] as const) {
      const begun = performance.now();
      await session.run(sql);
      steps[name] = (steps[name] ?? 0) + (performance.now() - begun) / 1000;
    }
  });
  return { seconds: (performance.now() - start) / 1000, steps };
}
