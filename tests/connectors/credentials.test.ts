import { afterAll, expect, test } from 'vitest';
import { Project } from '../support/project.js';
import { leaks, PLANTED } from './planted.js';

const project = new Project();
afterAll(() => project.remove());

const define = (name, files = []) =>
  project.writePipeline(
    name,
    { sources: { rows: { columns: { id: 'integer' }, files } }, tables: { copy: {} } },
    { 'copy.sql': 'from rows' },
  );

test('a credential in files or in an argument of run is refused, and neither stored nor repeated', async () => {
  define('plain');
  const stack = await project.up();
  define('with_login', [`https://me:${PLANTED}@127.0.0.1:1/rows.csv`]);
  define('with_token', [`https://127.0.0.1:1/rows.csv?token=${PLANTED}`]);
  for (const [args, advice] of [
    [['with_login'], "secret('"],
    [['with_token'], "secret('"],
    [['plain', `postgresql://me:${PLANTED}@127.0.0.1:1/app`], 'To read a database'],
    [['plain', `host=127.0.0.1 password=${PLANTED}`], 'To read a database'],
    [['plain', `https://me:${PLANTED}#1@127.0.0.1:1/rows.csv`], 'URL is not valid'],
    [['plain', `s3://key:${PLANTED}@bucket/rows.csv`], 'AWS_SECRET_ACCESS_KEY'],
  ]) {
    const { code, stdout, stderr } = await project.headrace('run', ...args);
    expect([code === 0, stderr]).toEqual([false, expect.stringContaining(advice)]);
    expect(stdout + stderr).not.toContain(PLANTED);
  }
  expect(await leaks(project, stack)).toEqual([]);
});
