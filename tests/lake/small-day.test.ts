import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Project, shipped } from '../support/project.js';

test('a small day of accidents costs few statements, commits and files', async () => {
  // So that the marts follow their changes, as they do on a large history.
  const project = new Project({ HEADRACE_FULL_REFRESH_ROWS: '5000' });
  onTestFinished(() => project.remove());
  const statementsFile = project.write('statements', '');
  const preload = new URL('count-statements.js', import.meta.url);
  const stack = await project.up([], { env: { NODE_OPTIONS: `--import ${preload}`, STATEMENTS_FILE: statementsFile } });
  const spent = async () => ({
    statements: statSync(statementsFile).size,
    commits: (await stack.postgres('select max(snapshot_id) from headrace_lake.ducklake_snapshot'))[0][0],
    files: readdirSync(join(project.home, 'lake'), { recursive: true }).filter((name) => name.endsWith('.parquet'))
      .length,
  });
  const [header, ...rows] = (await project.headrace('sample', 'accidents', '--rows', '6200', '--out', '-')).stdout
    .trim()
    .split('\n');
  const day = async (first, count) => {
    const file = project.write(`from-${first}.csv`, [header, ...rows.slice(first, first + count)].join('\n'));
    const run = await stack.run(shipped('accidents'), [file], { retrain: first === 0 ? 'auto' : 'never' });
    expect([run.error, run.rows.read]).toEqual([undefined, count]);
    return spent();
  };

  const [before, after] = [await day(0, 6000), await day(6000, 200)];
  expect(after.commits - before.commits).toBe(4);
  expect(after.files - before.files).toBeLessThanOrEqual(35);
  expect(after.statements - before.statements).toSatisfy((count) => count > 0 && count <= 350);
});
