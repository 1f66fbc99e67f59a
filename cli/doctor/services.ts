import { pipelineFolders } from '../../engine/definition/discover.js';
import { storedPipelines } from '../../engine/runs/erasure/drop-pipeline.js';
import { randomUUID } from 'node:crypto';
import { basename } from 'node:path/posix';
import { Readable } from 'node:stream';
import { FORMAT_VERSION } from '../../engine/platform/postgres/migrate.js';
import { isBehindTransactionPooler } from '../../engine/platform/postgres/pooler.js';
import { unfinishedRuns } from '../../engine/runs/history.js';
import { neededFileNames } from '../../engine/lake/store/catalog.js';
import type { Store } from '../../engine/lake/store/store.js';
import { messageOf } from '../../engine/platform/support/errors.js';
import { formatBytes, plural } from '../../engine/platform/support/text.js';
import { withStack, withStore } from '../stack/use.js';
import { examine, type Finding } from './finding.js';

async function postgres({ database }: Store): Promise<string> {
  const [row] = await database.query<{ server_version: string }>('show server_version');
  const version = row?.server_version ?? '';
  if (parseInt(version) < 15) throw new Error(`${version} is too old. Point DATABASE_URL at 15 or later.`);
  if (await isBehindTransactionPooler(database)) {
    throw new Error(
      'DATABASE_URL leads to a transaction pooler, such as PgBouncer, where locks do not stay with their session. ' +
        "Use the server's direct address, or a pooler in session mode.",
    );
  }
  return `${version}, ${process.env.DATABASE_URL ? 'from DATABASE_URL' : 'embedded'}; data format ${FORMAT_VERSION}`;
}

async function requireWritable({ storage }: Store): Promise<void> {
  const probe = `.probe-${randomUUID()}`;
  await storage.write(probe, Readable.from(['probe'])).catch((error: unknown) => {
    throw new Error(
      `${storage.root} cannot be written: ${messageOf(error)}. Check HEADRACE_LAKE and, for S3, the AWS_ settings.`,
    );
  });
  await storage.remove(probe);
}

async function lake(store: Store): Promise<string> {
  const { database, storage, settings } = store;
  if (!settings.isReadOnly) await requireWritable(store);
  const missing = await neededFileNames(database);
  const files = await storage.list('');
  for (const { key } of files) missing.delete(basename(key));
  if (missing.size > 0)
    throw new Error(
      `${storage.root} lacks ${plural(missing.size, 'file')} of the lake. Check HEADRACE_LAKE, or restore a backup.`,
    );
  return `${storage.root}, ${plural(files.length, 'file')}, ${formatBytes(files.reduce((sum, { bytes }) => sum + bytes, 0))}`;
}

async function runs({ database }: Store): Promise<string | { warning: string }> {
  const [oldest, ...others] = await unfinishedRuns(database);
  if (!oldest) return 'none unfinished';
  return {
    warning: `${plural(others.length + 1, 'run')} unfinished, the oldest ${oldest.id}. Runs resume whenever a worker is up.`,
  };
}

async function pipelinesWithoutFolder({ database }: Store): Promise<string | { warning: string }> {
  const gone = (await storedPipelines(database)).filter((name) => !pipelineFolders().has(name));
  if (gone.length === 0) return 'each has its folder';
  return {
    warning: `no folder here defines ${gone.join(', ')}. To remove what is stored of one: headrace drop ${gone[0]}`,
  };
}

async function examineWork(store: Store): Promise<Finding[]> {
  return [
    await examine('Runs', () => runs(store)),
    await examine('Stored pipelines', () => pipelinesWithoutFolder(store)),
    await examine('Temporal', () =>
      withStack(async ({ orchestrator: { client, settings } }) => {
        const { serverVersion } = await client.workflowService.getSystemInfo({});
        return `${serverVersion} at ${settings.address}; a worker starts`;
      }),
    ),
  ];
}

/** The checks that need services. Embedded ones are really started, since nothing else proves that they can start. */
export async function examineServices(): Promise<Finding[]> {
  try {
    return await withStore(async (store) => [
      await examine('Postgres', () => postgres(store)),
      await examine('Lake', () => lake(store)),
      ...(store.settings.isReadOnly ? [] : await examineWork(store)),
    ]);
  } catch (error) {
    return [await examine('Postgres', () => Promise.reject(error as Error))];
  }
}
