// The S3 server that docker-compose.yml ships, for tests and benchmarks.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CreateBucketCommand, type S3Client } from '@aws-sdk/client-s3';
import { freePort, LOOPBACK } from '../../cli/stack/ports.js';
import { cached, cacheFolder } from '../../engine/platform/binaries/cache.js';
import { findOnPath } from '../../engine/platform/binaries/temporal.js';
import { s3Access } from '../../engine/platform/storage/s3-access.js';
import { s3Client } from '../../engine/platform/storage/s3.js';

export const SEAWEEDFS_VERSION = '4.18';

export interface S3User {
  id: string;
  secret: string;
  isReadOnly?: boolean;
}

export interface S3Server {
  port: number;
  /** The settings for a lake in the bucket `lakes`, as the first user. */
  env: Record<string, string>;
  client: S3Client;
  stop(): Promise<void>;
}

async function weedProgram(): Promise<string> {
  return (
    findOnPath('weed') ??
    cached(join(cacheFolder(), `seaweedfs-${SEAWEEDFS_VERSION}`, 'weed'), (scratch) => {
      if (!findOnPath('micromamba'))
        throw new Error('This needs SeaweedFS. Put its program weed on the PATH, or micromamba, which can install it.');
      const prefix = join(scratch, 'packages');
      const wanted = ['-c', 'conda-forge', `seaweedfs=${SEAWEEDFS_VERSION}`];
      execFileSync('micromamba', ['create', '--yes', '--quiet', '--prefix', prefix, ...wanted], { stdio: 'pipe' });
      return Promise.resolve(join(prefix, 'bin', 'weed'));
    })
  );
}

async function distinctPorts(count: number): Promise<number[]> {
  const ports = new Set<number>();
  while (ports.size < count) ports.add(await freePort(0));
  return [...ports];
}

/** Starts SeaweedFS on loopback. It checks every request's signature. */
export async function startSeaweedFs(users: S3User[] = [{ id: 'test', secret: 'test' }]): Promise<S3Server> {
  const program = await weedProgram();
  const folder = mkdtempSync(join(tmpdir(), 'headrace-s3-'));
  const identities = users.map(({ id, secret, isReadOnly }) => ({
    name: id,
    actions: ['Read', 'List', ...(isReadOnly ? [] : ['Admin', 'Write'])],
    credentials: [{ accessKey: id, secretKey: secret }],
  }));
  writeFileSync(join(folder, 'users.json'), JSON.stringify({ identities }));
  const portNames = ['s3', 'master', 'volume', 'filer'].flatMap((part) => [`${part}.port`, `${part}.port.grpc`]);
  const ports = await distinctPorts(portNames.length);
  const flags = {
    ...Object.fromEntries(portNames.map((name, at) => [name, ports[at]])),
    dir: folder,
    ip: LOOPBACK,
    'master.peers': 'none',
    'master.volumeSizeLimitMB': 1024,
    'volume.max': 100,
    'filer.localSocket': join(folder, 'filer.sock'),
    s3: true,
    's3.config': join(folder, 'users.json'),
    's3.localSocket': join(folder, 's3.sock'),
    's3.port.iceberg': 0,
  };
  const args = Object.entries(flags).map(([name, value]) => `-${name}=${value}`);
  const server = spawn(program, ['server', ...args], { cwd: folder, stdio: ['ignore', 'ignore', 'pipe'] });
  const closed = once(server, 'close');
  let log = '';
  server.stderr.on('data', (text) => (log = (log + String(text)).slice(-3000)));

  const endpoint = `http://${LOOPBACK}:${ports[0]}`;
  const env = {
    HEADRACE_LAKE: 's3://lakes/one',
    AWS_ENDPOINT_URL: endpoint,
    AWS_ENDPOINT_URL_S3: endpoint,
    AWS_ACCESS_KEY_ID: users[0]!.id,
    AWS_SECRET_ACCESS_KEY: users[0]!.secret,
    AWS_SESSION_TOKEN: '',
  };
  const client = s3Client(s3Access('SeaweedFS', env));
  const stop = async (): Promise<void> => {
    server.kill('SIGKILL');
    await closed;
    rmSync(folder, { recursive: true, force: true });
  };
  const listens = (): Promise<boolean> =>
    fetch(`${endpoint}/status`).then(
      ({ ok }) => ok,
      () => false,
    );
  try {
    for (; !(await listens()); await sleep(50))
      if (server.exitCode !== null) throw new Error(`SeaweedFS ended:\n${log}`);
    await client.send(new CreateBucketCommand({ Bucket: 'lakes' }));
    return { port: ports[0]!, env, client, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
