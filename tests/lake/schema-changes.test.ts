import { afterAll, expect, test } from 'vitest';
import { changeSchema } from '../../engine/lake/change-schema.js';
import { inTransaction } from '../../engine/lake/transaction.js';
import { ALL_CORES, Project } from '../support/project.js';

const project = new Project(ALL_CORES);
afterAll(() => project.remove());

const SCHEMAS = ['north', 'south', 'west'];
const TABLES = Array.from({ length: 15 }, (_, n) => `t${n}`);

test('tables that are created and altered side by side, beside readers, each land whole in their own schema', async () => {
  const stack = await project.up();
  const inSession = (work) => stack.store.lake.withSession(undefined, work);
  await inSession((session) =>
    session.run(
      `create table lake.main.read as select 1 as a; ${SCHEMAS.map((name) => `create schema lake.${name};`).join('')}`,
    ),
  );

  let isWriting = true;
  const read = async (session) => {
    while (isWriting) await session.run('from lake.main.read');
  };
  const write = (schema) => async (session) => {
    for (const table of TABLES.map((name) => `lake.${schema}.${name}`)) {
      await inTransaction(session, async () => {
        await changeSchema(session, `create table ${table} (a integer)`);
        await session.run(`insert into ${table} values (1)`);
      });
      const additions = ['b', 'c', 'd'].map((column) => `alter table ${table} add column ${column} varchar`);
      await inTransaction(session, () => changeSchema(session, additions.join(';')));
    }
  };
  const readers = [inSession(read), inSession(read)];
  const writers = await Promise.allSettled(SCHEMAS.map((schema) => inSession(write(schema))));
  isWriting = false;
  await Promise.all(readers);

  expect(writers.flatMap(({ reason }) => reason?.message ?? [])).toEqual([]);
  const found = await stack.lake(
    `select schema_name || '.' || table_name from duckdb_tables() where database_name = 'lake' and column_count = 4`,
  );
  expect(found.flat().sort()).toEqual(SCHEMAS.flatMap((schema) => TABLES.map((name) => `${schema}.${name}`)).sort());
});
