import { randomUUID } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { withMemorySession } from '../../engine/platform/duckdb/session.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { FolderStorage } from '../../engine/platform/storage/folder.js';

/** Pulls the first source of the pipeline in `folder` without a lake, and gives its rows as text. Undefined if nothing is new. */
export async function pullOnce(puller, folder, { position = undefined, lines = [] } = {}) {
  const plan = await compilePipeline(folder);
  const [source] = plan.sources;
  const scratch = join(folder, '.scratch');
  mkdirSync(scratch, { recursive: true });
  return withMemorySession(async (session) => {
    const pulled = await puller.pull({
      store: { storage: new FolderStorage(scratch) },
      plan,
      session,
      runId: randomUUID(),
      log: (line) => lines.push(line),
      request: { date: '2024-01-31' },
      source,
      options: source[puller.name],
      position,
      isFirst: !position,
      epoch: 0,
      scratch,
    });
    if (!pulled) return undefined;
    const rows = [];
    const addRows = async (_, query) => {
      rows.push(...(await session.all(`select * exclude (_line) from (${query}) order by _line`)).map(Object.values));
    };
    const { misshapen, warnings } = await pulled.table.load({ addRows });
    const rejects = misshapen ? await session.all(misshapen) : [];
    return { rows, rejects, warnings, position: JSON.parse(JSON.stringify(pulled.position())) };
  });
}
