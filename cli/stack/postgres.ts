import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { chmod, chown, lchown, mkdir, mkdtemp, readdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cacheFolder } from '../../engine/platform/binaries/cache.js';
import { LOOPBACK } from './ports.js';
import { postgresBinaries } from './postgres-binaries.js';
import { writePrivateFile } from './protocol.js';
import type { ServiceSpec } from './service.js';

const USER = 'headrace';
const NOBODY = 65534;
const IS_ROOT = process.getuid?.() === 0;

const SERVER_SETTINGS = {
  listen_addresses: LOOPBACK,
  unix_socket_directories: '',
  max_connections: 200,
  shared_buffers: '256MB',
  maintenance_work_mem: '256MB',
  max_wal_size: '4GB',
  // With no replica, a table made and filled in one transaction is synced instead of being written twice.
  wal_level: 'minimal',
  max_wal_senders: 0,
  log_checkpoints: 'off',
  log_min_error_statement: 'panic',
  // DuckLake decides what to retry by English words in errors.
  lc_messages: 'C',
  timezone: 'UTC',
  jit: 'off',
};

/**
 * Postgres refuses to run as root, so root runs it as the user `nobody`. That user may lack permission to traverse the
 * folders above the home. So on Linux Postgres is started inside its data folder, and refers to it as /proc/self/cwd.
 */
function inFolder(folder: string): {
  path: string;
  options: { cwd: string; uid?: number; gid?: number; env: NodeJS.ProcessEnv };
} {
  const user = IS_ROOT ? { uid: NOBODY, gid: NOBODY } : {};
  const path = IS_ROOT && process.platform === 'linux' ? '/proc/self/cwd' : folder;
  return { path, options: { cwd: folder, ...user, env: { PATH: process.env.PATH, LC_ALL: 'C' } } };
}

function password(home: string): string {
  const path = join(home, 'postgres-password');
  if (!existsSync(path)) writePrivateFile(path, randomBytes(18).toString('hex'));
  return readFileSync(path, 'utf8').trim();
}

export function embeddedDatabaseUrl(home: string, port: number): string {
  return `postgresql://${USER}:${password(home)}@${LOOPBACK}:${port}/postgres`;
}

/** Runs initdb in a scratch folder and renames the result, so that a kill midway leaves no partial database. */
async function createCluster(home: string, binaries: string, data: string): Promise<void> {
  const scratch = await mkdtemp(join(home, 'postgres-new-'));
  try {
    await writeFile(join(scratch, 'password'), password(home), { mode: 0o600 });
    await mkdir(join(scratch, 'data'));
    if (IS_ROOT) for (const name of ['.', 'password', 'data']) await chown(join(scratch, name), NOBODY, NOBODY);
    const { path, options } = inFolder(join(scratch, 'data'));
    const settings = ['--auth=scram-sha-256', '--encoding=UTF8', '--locale=C', `--username=${USER}`];
    await promisify(execFile)(
      join(binaries, 'initdb'),
      [...settings, '--pwfile=../password', `--pgdata=${path}`],
      options,
    );
    await rename(join(scratch, 'data'), data);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/**
 * A home that root has copied or unpacked belongs to root, and Postgres would refuse it. The top folder changes owner
 * last, because its owner is what tells the next start whether this was finished.
 */
async function handToNobody(data: string): Promise<void> {
  if (!IS_ROOT || (await stat(data)).uid !== 0) return;
  for (const name of [...(await readdir(data, { recursive: true })), '.'])
    await lchown(join(data, name), NOBODY, NOBODY);
}

/**
 * After a crash, the process id in postmaster.pid may have been reused by another program. Postgres would then assume
 * that a server is still running, and refuse to start.
 */
async function clearStaleLock(data: string): Promise<void> {
  const lock = join(data, 'postmaster.pid');
  if (!existsSync(lock)) return;
  const [pid = '', ...rest] = readFileSync(lock, 'utf8').split('\n');
  if (!/^\d+$/.test(pid)) return rm(lock);
  // Only the id is replaced, by one that cannot exist. Postgres uses the other lines to check whether backends of the
  // old server still hold its shared memory.
  await writeFile(lock, ['2147483647', ...rest].join('\n'));
}

export function postgresService(home: string, serverSettings: Record<string, string | number> = {}): ServiceSpec {
  const data = join(home, 'postgres');
  return {
    name: 'postgres',
    ports: { postgres: 5439 },
    async launch({ postgres: port }) {
      const binaries = await postgresBinaries(IS_ROOT, cacheFolder());
      if (!existsSync(join(data, 'PG_VERSION'))) await createCluster(home, binaries, data);
      await chmod(data, 0o700);
      await handToNobody(data);
      await clearStaleLock(data);
      const { path, options } = inFolder(data);
      const settings = Object.entries({ ...SERVER_SETTINGS, ...serverSettings, port }).flatMap(([name, value]) => [
        '-c',
        `${name}=${value}`,
      ]);
      return spawn(join(binaries, 'postgres'), ['-D', path, ...settings], {
        ...options,
        stdio: ['ignore', 'pipe', 'pipe'],
      });
    },
    readyLine: /ready to accept connections/,
    stopSignal: 'SIGINT',
    stopGraceMs: 60_000,
  };
}
