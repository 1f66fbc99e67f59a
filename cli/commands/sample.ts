import { createReadStream, existsSync } from 'node:fs';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { sourceOf } from '../../engine/definition/lookup.js';
import type { SourcePlan } from '../../engine/definition/source.js';
import { loadPlan } from '../../engine/tables/load-plan.js';
import { writeSample, type SampleOptions } from '../../engine/definition/samples/generate.js';
import { HeadraceError, UsageError } from '../../engine/platform/support/errors.js';
import { plural } from '../../engine/platform/support/text.js';
import { note, write } from '../output/terminal.js';

async function toStandardOutput(source: SourcePlan, options: SampleOptions): Promise<number> {
  const folder = await mkdtemp(join(tmpdir(), 'headrace-sample-'));
  try {
    const rows = await writeSample(source, join(folder, 'sample.csv'), options);
    for await (const chunk of createReadStream(join(folder, 'sample.csv'))) if (!(await write(chunk as Buffer))) break;
    return rows;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

export async function sample(
  pipeline: string,
  options: SampleOptions & { source?: string; out?: string },
): Promise<void> {
  const plan = await loadPlan(pipeline);
  const source = options.source ? sourceOf(plan, options.source) : plan.sources.find((candidate) => candidate.sample);
  if (!source) throw new UsageError(`${pipeline} has no sample generator. Give one of its sources the option sample.`);
  const out = options.out ?? (process.stdout.isTTY ? `${pipeline}-generated-sample.csv` : '-');
  if (out === '-')
    return note(`Generated ${plural(await toStandardOutput(source, options), 'row')}. They are not real data.`);

  if (existsSync(out)) throw new HeadraceError(`${out} exists already. Remove it, or choose another name with --out.`);
  await mkdir(dirname(out), { recursive: true });
  const rows = await writeSample(source, resolve(out), options);
  note(
    `Wrote ${plural(rows, 'generated row')} to ${out}. They are not real data. Next: headrace run ${pipeline} ${out}`,
  );
}
