import { execFileSync, spawn } from 'node:child_process';
import { appendFileSync, chmodSync, chownSync, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { freePort } from '../../cli/stack/ports.js';
import { withMemorySession } from '../../engine/platform/duckdb/session.js';
import { Database } from '../../engine/platform/postgres/database.js';
import { isBehindTransactionPooler } from '../../engine/platform/postgres/pooler.js';
import { literal } from '../../engine/platform/support/sql.js';
import { Project, until } from '../support/project.js';
import { ordersFile, writeShop } from '../support/shop.js';
import { requires } from '../support/skip.js';

// The embedded Postgres, set up as a provider would: TLS only, a private authority, and short time-outs for its user.
const project = new Project();
let stack, port, authority, stranger, withoutTls;
const url = (query = '', host = 'localhost') => `postgresql://tenant:p%40ss@${host}:${port}/hosted?${query}`;

function certificate(folder, name) {
  const [key, cert] = [join(folder, `${name}.key`), join(folder, `${name}.crt`)];
  const options = '-x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost'.split(' ');
  execFileSync('openssl', ['req', ...options, '-keyout', key, '-out', cert], { stdio: 'pipe' });
  chownSync(key, statSync(folder).uid, statSync(folder).gid);
  return cert;
}

async function withDatabase(address, work) {
  const database = new Database(address);
  return work(database).finally(() => database.close());
}

const IS_ENCRYPTED = 'select ssl from pg_stat_ssl where pid = pg_backend_pid()';
const throughNode = (address) => withDatabase(address, (database) => database.query(IS_ENCRYPTED));
const throughLibpq = (address, sql = IS_ENCRYPTED) =>
  withMemorySession(async (session) => {
    await session.load('postgres_scanner');
    await session.run(`attach ${literal(address)} as pg (type postgres)`);
    return session.all(`from postgres_query('pg', ${literal(sql)})`);
  });

beforeAll(async () => {
  stack = await project.up();
  const demanding = `${stack.store.database.url}?sslmode=require`;
  withoutTls = await throughNode(demanding).catch((error) => error.message);
  port = project.stackFile().ports.postgres;
  const data = join(project.home, 'postgres');
  [authority, stranger] = [certificate(data, 'server'), certificate(project.folder, 'stranger')];
  appendFileSync(join(data, 'postgresql.conf'), 'ssl = on\n');
  const rules = join(data, 'pg_hba.conf');
  writeFileSync(rules, `hostnossl all tenant all reject\n${readFileSync(rules)}`);
  await stack.postgres(`create role tenant login password 'p@ss'`);
  await stack.postgres('create database hosted owner tenant');
  await stack.postgres('select pg_reload_conf()');
  await until('TLS', () => throughNode(url('sslmode=require')).catch(() => false));
});
afterAll(() => project.remove());

test('a supported address connects exactly when libpq connects with it', async () => {
  vi.stubEnv('SSL_CERT_FILE', authority);
  onTestFinished(() => void vi.unstubAllEnvs());
  const passfile = project.write('pgpass', `other:*:*:*:wrong\nlocalhost:${port}:*:tenant:p@ss\n`);
  chmodSync(passfile, 0o600);
  vi.stubEnv('PGPASSFILE', passfile);
  const accepted = [
    url(),
    url('sslmode=require&channel_binding=prefer'),
    url('sslmode=require&sslnegotiation=direct'),
    url(`sslmode=verify-ca&sslrootcert=${authority}`, '127.0.0.1'),
    url(`sslmode=verify-full&sslrootcert=${authority}`),
    `postgresql://tenant@localhost:${port}/hosted`,
  ];
  for (const address of accepted) {
    expect(await throughLibpq(address), address).toEqual([{ ssl: true }]);
    expect(await throughNode(address), address).toEqual([{ ssl: true }]);
  }
  for (const address of [...accepted, url('sslrootcert=system')]) {
    const forDuckDb = await withDatabase(address, (database) => database.libpqUrl());
    expect(await throughLibpq(forDuckDb), address).toEqual([{ ssl: true }]);
  }

  const refused = [
    [url('sslmode=disable'), 'no encryption'],
    [url(`sslmode=require&sslrootcert=${stranger}`), 'self-signed'],
    [url(`sslmode=verify-full&sslrootcert=${authority}`, '127.0.0.1'), 'does not match'],
    [url('sslmode=verify-ca&sslrootcert=missing.crt'), 'missing.crt does not exist'],
    [url('sslmode=verify-full'), "needs the authority's certificate"],
  ];
  for (const [address, reason] of refused) {
    await expect(throughLibpq(address), address).rejects.toThrow('Unable to connect');
    await expect(throughNode(address), address).rejects.toThrow(reason);
  }
});

test('a server without TLS is refused when the address requires it', () => {
  expect(withoutTls).toContain('does not support SSL');
});

test('once the server has offered TLS, DuckDB may not go without it', async () => {
  expect(await withDatabase(url(), (database) => database.libpqUrl())).toContain('sslmode=require');
});

test('the root certificate in ~/.postgresql is trusted alone, as libpq trusts it', async () => {
  project.write('user/.postgresql/root.crt', readFileSync(stranger, 'utf8'));
  vi.stubEnv('HOME', join(project.folder, 'user'));
  onTestFinished(() => void vi.unstubAllEnvs());
  await expect(throughNode(url())).rejects.toThrow('self-signed');
  project.write('user/.postgresql/root.crt', readFileSync(authority, 'utf8'));
  expect(await throughNode(url())).toEqual([{ ssl: true }]);
});

test('doctor names a transaction pooler, and not a session pooler', async (context) => {
  const bouncer = ['/usr/sbin/pgbouncer', '/usr/bin/pgbouncer', '/opt/homebrew/bin/pgbouncer'].find(existsSync);
  requires(context, bouncer, 'PgBouncer is not installed');
  const listening = await freePort(0);
  const server = `host=127.0.0.1 port=${port} dbname=hosted user=tenant password=p@ss`;
  const settings = project.write(
    'pgbouncer.ini',
    `[databases]\nshared = ${server} pool_mode=transaction\nown = ${server} pool_mode=session\n[pgbouncer]\n` +
      `listen_addr = 127.0.0.1\nlisten_port = ${listening}\nunix_socket_dir =\nauth_type = any\nserver_tls_sslmode = require\n`,
  );
  const child = spawn(bouncer, [...(process.getuid() === 0 ? ['-u', 'nobody'] : []), settings], { stdio: 'ignore' });
  onTestFinished(() => void child.kill('SIGKILL'));
  const pooled = (name) => `postgresql://tenant@127.0.0.1:${listening}/${name}`;
  await until('PgBouncer', () => throughNode(pooled('own')).catch(() => false), 30);
  expect(await withDatabase(pooled('own'), isBehindTransactionPooler)).toBe(false);

  const user = new Project({ DATABASE_URL: pooled('shared'), TEMPORAL_ADDRESS: stack.orchestrator.settings.address });
  onTestFinished(() => user.remove());
  expect(await user.json('doctor')).toContainEqual({
    name: 'Postgres',
    status: 'problem',
    detail: expect.stringContaining('transaction pooler'),
  });
});

test('a run outlasts the time-outs, and ignores the formats, that the server sets for its user', async () => {
  const formats = `datestyle = 'SQL, DMY'; intervalstyle = sql_standard; extra_float_digits = -3; bytea_output = escape;
    timezone = 'Asia/Kolkata'; client_encoding = latin1; standard_conforming_strings = off; array_nulls = off`;
  for (const format of formats.split(';')) await stack.postgres(`alter role tenant set ${format}`);
  for (const name of ['statement_timeout', 'idle_in_transaction_session_timeout', 'transaction_timeout'])
    await stack.postgres(`alter role tenant set ${name} = '20ms'`);
  await expect(throughLibpq(url(), 'select 1 from pg_sleep(1)')).rejects.toThrow();

  const user = new Project({ DATABASE_URL: url(), TEMPORAL_ADDRESS: stack.orchestrator.settings.address });
  onTestFinished(() => user.remove());
  writeShop(user, 'shop');
  const run = await user.json('run', 'shop', ordersFile(user, '1,n,a,1', '2,n,a,2'));
  expect([run.status, run.error]).toEqual(['completed', undefined]);
  expect(await withDatabase(url(), (database) => database.query('select twice from shop.best'))).toEqual([
    { twice: 6 },
  ]);
  expect(await user.json('runs')).toMatchObject([{ id: run.id, date: run.date, finishedAt: run.finishedAt }]);
  expect(await user.json('verify', 'shop')).toMatchObject({ isEqual: true });
  const sample = `select concat_ws(' ', timestamptz '2024-02-01Z', interval '1 day', 0.1::float8 + 0.2, '\\xff'::bytea, 'é') as text`;
  const exact = [{ text: '2024-02-01 00:00:00+00 1 day 0.30000000000000004 \\xff é' }];
  await withDatabase(url(), async (database) => {
    expect(await database.query(sample)).toEqual(exact);
    expect(await throughLibpq(await database.libpqUrl(), sample)).toEqual(exact);
  });
});
