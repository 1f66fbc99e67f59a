import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { freePort } from '../../cli/stack/ports.js';
import { findOnPath } from '../../engine/platform/binaries/temporal.js';
import { until } from './project.js';

const server = findOnPath('mariadbd') ?? ['/usr/sbin/mariadbd'].find(existsSync);
export const hasMariaDb = Boolean(server && findOnPath('mariadb-install-db'));

/** Starts MariaDB on loopback with its data in `folder`, and the database `shop`, which `reader` may only read. */
export async function startMariaDb(folder, password) {
  const socket = join(folder, 'mariadb.sock');
  const port = await freePort(0);
  const common = ['--no-defaults', `--datadir=${join(folder, 'mariadb')}`, '--innodb-log-file-size=8M'];
  if (userInfo().uid === 0) common.push('--user=root');
  await promisify(execFile)('mariadb-install-db', [
    ...common,
    '--auth-root-authentication-method=normal',
    '--skip-test-db',
  ]);
  const network = [`--socket=${socket}`, `--port=${port}`, '--bind-address=127.0.0.1', '--default-time-zone=+02:00'];
  const child = spawn(server, [...common, ...network], { stdio: 'ignore' });
  const client = ['--no-defaults', '-S', socket, '-uroot', '--default-character-set=utf8mb4', '-NBn'];
  const run = async (sql, ...database) =>
    (await promisify(execFile)('mariadb', [...client, ...database, '-e', sql])).stdout;
  await until('MariaDB', () => run('select 1').catch(() => false), 60);
  await run(
    `create database shop character set utf8mb4; create user reader identified by '${password}'; grant select on shop.* to reader`,
  );
  return {
    url: `mysql://reader:${encodeURIComponent(password)}@127.0.0.1:${port}/shop`,
    run: (sql) => run(sql, 'shop'),
    /** Runs `sql` in a transaction, and gives the function that commits it. */
    async begin(sql) {
      const session = spawn('mariadb', [...client, 'shop']);
      session.stdin.write(`begin; ${sql}; select 1;\n`);
      await once(session.stdout, 'data');
      return () => once(session.stdin.end('commit;\n') && session, 'exit');
    },
    async stop() {
      child.kill('SIGKILL');
      await once(child, 'exit');
    },
  };
}
