import { mkdir, rename } from 'node:fs/promises';
import { join } from 'node:path';
import type { Plan } from '../engine/definition/pipeline.js';
import { writeSample } from '../engine/definition/samples/generate.js';
import { readSettings } from '../engine/platform/settings.js';
import { UsageError } from '../engine/platform/support/errors.js';

export function hasSample(plan: Plan): boolean {
  return plan.sources.some(({ sample }) => sample);
}

/** Generates each source's sample in the home, where a run that is resumed later still finds it. */
export async function sampleFiles(plan: Plan): Promise<string[]> {
  if (!hasSample(plan)) throw new UsageError(`${plan.name} has no sample generator. Give it a file instead.`);
  const folder = join(readSettings().home, 'samples', plan.name);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const paths: string[] = [];
  for (const source of plan.sources.filter(({ sample }) => sample)) {
    const path = join(folder, `${source.name}-generated-sample.csv`);
    await writeSample(source, `${path}.${process.pid}`);
    await rename(`${path}.${process.pid}`, path);
    paths.push(path);
  }
  return paths;
}
