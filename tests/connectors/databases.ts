import { join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll } from 'vitest';
import { withMemorySession } from '../../engine/platform/duckdb/session.js';
import { secret } from '../../engine/index.js';
import { literal } from '../../engine/platform/support/sql.js';
import { hasMariaDb, startMariaDb } from '../support/mariadb.js';
import { Project } from '../support/project.js';
import { leaveOut } from '../support/skip.js';
import { runSqlite } from '../support/sqlite.js';
import { PLANTED } from './planted.js';

export const PASSWORD = `${PLANTED} p@ss/w:rd&#`;
export const ORDERS = { columns: { id: 'integer', status: 'text', updated_at: 'timestamp' }, key: ['id'] };

/** A pipeline with a published copy of each source, named `<source>_copy`. */
export function mirrorOn(stack, name, sources) {
  const names = Object.keys(sources);
  const folder = stack.project.writePipeline(
    name,
    { sources, tables: Object.fromEntries(names.map((source) => [`${source}_copy`, { publish: true }])) },
    Object.fromEntries(names.map((source) => [`${source}_copy.sql`, `from ${source}`])),
  );
  return {
    folder,
    start: (request = {}) => stack.startRun(folder, [], { inputs: undefined, ...request }),
    run: (request = {}) => stack.run(folder, [], { inputs: undefined, ...request }),
    rows: (source, columns) => stack.postgres(`select ${columns} from ${name}.${source}_copy order by 1`),
  };
}

export async function connectToShop(stack, database = 'shop') {
  const client = new pg.Client(stack.store.database.url.replace(/postgres$/, database)).on('error', () => {});
  await client.connect();
  return client;
}

/** Adds the database `shop` to the stack's Postgres. Gives its owner's client, and the URL of `reader`, who may only read. */
export async function createShop(stack) {
  await stack.postgres('create database shop');
  const postgres = await connectToShop(stack);
  await postgres.query(`
    create role reader login password '${PASSWORD}';
    alter role reader set timezone = 'Asia/Tokyo';
    alter default privileges grant select on tables to reader`);
  return {
    postgres,
    postgresUrl: `postgresql://reader:${secret('PASSWORD')}@${new URL(stack.store.database.url).host}/shop`,
  };
}

/** A running stack for one test file, beside a database of each kind. `work` is handed those once they are up. */
export function useDatabases(work) {
  const project = new Project();
  const [sqliteFile, duckdbFile] = [join(project.folder, 'shop.db'), join(project.folder, 'shop.duckdb')];
  let stack, mariadb, shop;
  beforeAll(async () => {
    if (!hasMariaDb) leaveOut('MariaDB', 'mariadb-server is not installed');
    [stack, mariadb] = await Promise.all([project.up(), hasMariaDb && startMariaDb(project.folder, PASSWORD)]);
    shop = await createShop(stack);
    project.write('.env', `PASSWORD="${PASSWORD}"\nWRONG=${PLANTED}-wrong\nMARIADB_URL=${mariadb?.url}\n`);
    await work({ stack, mariadb, ...shop });
  });
  afterAll(async () => {
    await Promise.all([shop?.postgres.end(), mariadb && mariadb.stop()]);
    await project.remove();
  });
  return {
    project,
    mirror: (name, sources) => mirrorOn(stack, name, sources),
    sqlite: (sql) => runSqlite(sqliteFile, sql),
    duckdb: (sql) =>
      withMemorySession((session) => session.run(`attach ${literal(duckdbFile)} as shop; use shop; ${sql}`)),
    sqliteUrl: `sqlite://${sqliteFile}`,
    duckdbUrl: `duckdb:${duckdbFile}`,
    mariadbUrl: secret('MARIADB_URL'),
    /** For a reader in this process, which has no `.env`. */
    revealed: (url) => url.replace(secret('PASSWORD'), encodeURIComponent(PASSWORD)),
  };
}
