import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { findExtension } from '../../engine/platform/binaries/extensions.js';
import { loadPlan } from '../../engine/tables/load-plan.js';
import { literal } from '../../engine/platform/support/sql.js';
import type { Measurement } from '../support/report.js';
import { accidentsSql } from './accidents-sql.js';
import { pythonJob } from './python.js';

/** Runs script.py on the accidents pipeline's own SQL and features. */
export async function handWrittenScript(file: string, folder: string, databaseUrl: string): Promise<Measurement> {
  const plan = await loadPlan('accidents');
  const job = {
    features: Object.fromEntries(plan.models[0]!.features.map((feature) => [feature.name, feature])),
    steps: [
      ['start', `load ${literal(await findExtension('postgres_scanner'))}`],
      ...(await accidentsSql(plan, file, databaseUrl)),
    ],
  };
  const path = join(folder, 'script.json');
  await writeFile(path, JSON.stringify(job));
  return pythonJob('script.py', [path]);
}
