import { existsSync } from 'node:fs';
import { mkdir, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { InputRequest } from '../engine/connectors/connector.js';
import type { Plan } from '../engine/definition/pipeline.js';
import { hashedFile } from '../engine/connectors/files/connector.js';
import { stageInput } from '../engine/connectors/stage-input.js';
import { withMemorySession } from '../engine/duckdb/session.js';
import type { Digests } from '../engine/intake/digests.js';
import { readSettings } from '../engine/settings.js';
import { stagingFolder } from '../engine/store/folders.js';

/**
 * Stages a new home's one file as its first batch, while the services start. Gives the folder in which ingest will find
 * `batches.json`, which holds null if this has failed.
 */
export function stageEarly(
  plan: Plan,
  request: InputRequest,
  digests: Promise<Digests | undefined>,
): string | undefined {
  const settings = readSettings();
  if (request.inputs?.length !== 1 || existsSync(join(settings.home, 'postgres'))) return undefined;
  const folder = stagingFolder(settings, `early-${process.pid}`);
  const stage = async (): Promise<void> => {
    await mkdir(folder, { recursive: true });
    const batches = await withMemorySession(async (session) =>
      stageInput(session, hashedFile(await digests), request.inputs![0]!, {
        pipeline: plan.name,
        sources: plan.sources,
        settings: request.read ?? {},
        situationDate: request.date,
        folder,
        scratch: join(folder, 'scratch'),
        nextBatch: () => Promise.resolve(1),
      }),
    ).catch(() => null);
    await writeFile(join(folder, 'batches.new'), JSON.stringify(batches));
    await rename(join(folder, 'batches.new'), join(folder, 'batches.json'));
  };
  void stage();
  return folder;
}
