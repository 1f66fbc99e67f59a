import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync, cpSync, mkdirSync, readFileSync, renameSync, rmdirSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { basename, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { cacheFolder } from '../../engine/platform/binaries/cache.js';
import { findExtension } from '../../engine/platform/binaries/extensions.js';
import { findTemporal } from '../../engine/platform/binaries/temporal.js';
import { Database } from '../../engine/platform/postgres/database.js';
import { PACKAGE_ROOT } from '../../engine/platform/support/package-root.js';
import { living, signal } from '../support/processes.js';
import { Project, until } from '../support/project.js';
import { ordersFile, writeShop } from '../support/shop.js';
import { requires } from '../support/skip.js';

const DAEMON = 1;

function shopProject() {
  const project = new Project();
  onTestFinished(() => project.remove());
  writeShop(project, 'shop');
  return project;
}

test('two commands started at once share one stack, which ends with them; its home then opens from another folder', async () => {
  const project = shopProject();
  const runs = await Promise.all([1, 2].map((id) => project.json('run', 'shop', ordersFile(project, `${id},n,a,1`))));
  expect(runs.map(({ status }) => status)).toEqual(['completed', 'completed']);
  expect(living(project)).toEqual([]);

  renameSync(project.home, (project.home = join(project.folder, "moved [it's] here")));
  expect((await project.json('run', 'shop', ordersFile(project, '3,n,a,1'))).error).toBeUndefined();
  const counts =
    'select (select sum(id::int) from shop.bronze_orders) as bronze, (select sum(id) from shop.silver_orders) as silver';
  expect(await project.json('query', counts)).toEqual([{ bronze: 6, silver: 6 }]);
});

test('busy ports are passed over, Postgres wants its generated password, and Ctrl-C leaves no process', async () => {
  const project = shopProject();
  const servers = await Promise.all(
    [1, 2, 3, 4].map(async () => {
      const server = createServer().listen(0, '127.0.0.1');
      onTestFinished(() => void server.close());
      return once(server, 'listening').then(() => server);
    }),
  );
  const [postgres, temporal, temporalUi, api] = servers.map((server) => server.address().port);
  project.write('.headrace/stack.json', JSON.stringify({ ports: { postgres, temporal, temporalUi }, processes: {} }));

  const stack = await project.up([], { env: { HEADRACE_PORT: String(api) } });
  expect(stack.command.stderr).toContain(`Port ${api} is busy`);
  expect(await stack.api('/health')).toEqual({ status: 200, body: { status: 'ok' } });
  expect(await (await fetch(`http://127.0.0.1:${project.stackFile().ports.temporalUi}`)).text()).toContain('<html');
  expect(await stack.postgres('show listen_addresses')).toEqual([['127.0.0.1']]);
  expect(statSync(join(project.home, 'postgres-password')).mode & 0o077).toBe(0);
  expect(stack.command.stdout + stack.command.stderr).not.toContain(project.postgresPassword());
  const withoutPassword = new Database(stack.store.database.url.replace(/:\w+@/, ':password@'));
  await expect(withoutPassword.query('select 1').finally(() => withoutPassword.close())).rejects.toThrow(
    /authentication failed/,
  );

  expect((await stack.stop()).code).toBe(0);
  expect(living(project)).toEqual([]);
});

test('a killed command takes its stack with it, and services that a killed supervisor left are cleared by the next start', async () => {
  const project = shopProject();
  (await project.up()).command.child.kill('SIGKILL');
  await until('the stack to stop', () => living(project).length === 0);

  const { command } = await project.up();
  signal(project, 'supervisor', 'SIGSTOP');
  command.child.kill('SIGKILL');
  await command.ended;
  signal(project, 'supervisor');
  const orphans = project.stackFile();
  expect(living(project)).toEqual(expect.arrayContaining(['postgres', 'temporal']));
  expect((await project.json('run', 'shop', ordersFile(project, '1,n,a,1'))).status).toBe('completed');
  expect([...living(project), ...living({ stackFile: () => orphans })]).toEqual([]);
});

test('DATABASE_URL and TEMPORAL_ADDRESS take the place of the embedded services', async () => {
  const [host, project] = [shopProject(), shopProject()];
  const stack = await host.up();
  await stack.store.database.query('create database other');
  project.env.DATABASE_URL = stack.store.database.url.replace(/postgres$/, 'other');
  project.env.TEMPORAL_ADDRESS = stack.orchestrator.settings.address;
  expect((await project.json('run', 'shop', ordersFile(project, '1,n,a,1'))).status).toBe('completed');
  expect(Object.keys(project.stackFile().processes)).toEqual(['worker']);

  const other = new Database(project.env.DATABASE_URL);
  await other.query('insert into headrace.migrations values (999)').finally(() => other.close());
  expect(await project.headrace('runs')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('written by a newer Headrace'),
  });
});

/** Installs a copy of the build in the project's folder, which is closed to others. Returns a function that runs it. */
async function installCopy(project) {
  const copy = join(project.folder, 'install');
  mkdirSync(copy);
  await Promise.all([findTemporal(), findExtension('ducklake'), findExtension('postgres_scanner')]);
  const isNeeded = (path) => !/^(kafka|test-|bench|\.partial)/.test(basename(path));
  cpSync(cacheFolder(), join(copy, 'cache'), { recursive: true, filter: isNeeded });
  const parts = ['package.json', 'dist', 'node_modules'].map((name) => join(PACKAGE_ROOT, name));
  // Hard links where the disk allows, since a real copy of the dependencies is slow.
  if (spawnSync('cp', ['-RHl', ...parts, copy]).status !== 0) execFileSync('cp', ['-RH', ...parts, copy]);
  return (home, user) => {
    const env = {
      HEADRACE_CACHE: join(copy, 'cache'),
      HEADRACE_HOME: join(project.folder, home),
      PATH: '/usr/bin:/bin',
    };
    const args = ['run', 'shop', ordersFile(project, '1,n,a,1')];
    return project.start(args, { bin: join(copy, 'dist/cli/main.js'), env, ...user }).ended;
  };
}

test('it works for root from a folder closed to others, and for an ordinary user', async (context) => {
  requires(context, process.getuid() === 0, 'only root can run as both users');
  const project = shopProject();
  const run = await installCopy(project);
  expect(await run('closed', {})).toMatchObject({ code: 0 });

  chmodSync(project.folder, 0o755);
  chownSync(project.folder, DAEMON, DAEMON);
  expect(await run('ordinary', { uid: DAEMON, gid: DAEMON })).toMatchObject({ code: 0 });
});

test('a process that is replaced while nothing can be written is recorded once it can', async () => {
  const project = shopProject();
  await project.up();
  // A folder in the place of the file's next version fails the write, as a full disk does.
  const obstacle = join(project.home, 'stack.json.new');
  mkdirSync(obstacle);
  signal(project, 'worker');
  const starts = () => readFileSync(join(project.home, 'logs/worker.log'), 'utf8').match(/Worker ready/g).length;
  await until('another worker', () => starts() === 2);
  expect(living(project)).not.toContain('worker');

  rmdirSync(obstacle);
  await until('the new worker to be recorded', () => living(project).includes('worker'));
});
