import { afterAll, beforeAll, expect, test } from 'vitest';
import { Project, stepNamed } from '../support/project.js';

const project = new Project();
let stack;
beforeAll(async () => (stack = await project.up()) && undefined);
afterAll(() => project.remove());

const noise = (id, salt) => Math.abs(Math.sin(id * salt) * 10_000) % 1;

function readings(first, count, shift = 0) {
  const rows = Array.from({ length: count }, (_, index) => {
    const [id, x, y] = [first + index, noise(first + index, 1.1), noise(first + index, 2.3)];
    return `${id},${x + shift},${y},${x + y + noise(id, 3.7) * 0.4 > 1.2 ? 'high' : 'low'}`;
  });
  return project.write(`readings-${first}.csv`, `id,x,y,level\n${rows.join('\n')}\n`);
}

function write(name, features = { x: 'number', y: 'number' }) {
  const columns = { id: 'integer', x: 'number', y: 'number', level: 'text' };
  return project.writePipeline(
    name,
    {
      sources: { readings: { columns, key: ['id'] } },
      models: { level: { from: 'silver', label: 'level', features } },
      tables: { silver: {}, gold: { key: ['id'], publish: true } },
    },
    { 'silver.sql': 'from readings', 'gold.sql': 'from silver join level_scores using (id)' },
  );
}

const scoredBy = (name) => stack.postgres(`select model_version, count(*) from ${name}.gold group by 1`);

test('a model is trained when there is none and when its rows grew by a fifth; in between, only new rows are scored', async () => {
  const folder = write('growing');
  const few = await stack.run(folder, [readings(0, 5)]);
  expect([few.status, few.warnings.length, await scoredBy('growing')]).toEqual(['completed', 1, [[null, 5]]]);

  await stack.run(folder, [readings(5, 1995)]);
  const day = await stack.run(folder, [readings(2000, 300, 5)]);
  expect(stepNamed(day, 'train level').detail).toMatch(/^kept version 1/);
  // Gold is small, and so is published whole.
  expect([stepNamed(day, 'score level').rows, stepNamed(day, 'publish').rows]).toEqual([300, 2300]);
  expect(day.warnings.join()).toMatch(/drift|differ/i);
  expect(await scoredBy('growing')).toEqual([[1, 2300]]);

  await stack.run(folder, [readings(2300, 100)], { retrain: 'never' });
  expect(await project.json('models', 'growing')).toHaveLength(1);
  const grown = await stack.run(folder);
  expect((await project.json('models', 'growing'))[0]).toMatchObject({
    version: 2,
    runId: grown.id,
    tableRows: 2400,
    snapshot: expect.any(Number),
  });
});

test('a worse model is not promoted; promote and rollback score again, publish, and are logged for good', async () => {
  await stack.run(write('judged'), [readings(10_000, 2000)]);
  const predictions = () => stack.postgres('select id, prediction, confidence from judged.gold order by id');
  const original = await predictions();

  const folder = write('judged', { y: 'number' });
  expect((await stack.run(folder)).warnings.join()).toMatch(/Version 2 of level is worse.*promote level 2/);
  expect(stepNamed(await stack.run(folder), 'train level').detail).toMatch(/^kept version 1/);
  expect(await scoredBy('judged')).toEqual([[1, 2000]]);

  expect((await project.headrace('models', 'judged', 'promote', '2')).code).toBe(0);
  expect(await scoredBy('judged')).toEqual([[2, 2000]]);
  expect((await project.headrace('models', 'judged', 'rollback')).code).toBe(0);
  expect(await predictions()).toEqual(original);

  const shown = await project.json('models', 'judged', 'show', 'level');
  expect(shown.promotions.map(({ action, version }) => `${action} ${version}`)).toEqual([
    'promoted 1',
    'promoted 2',
    'rolled back 1',
  ]);
  await expect(stack.postgres('delete from headrace.promotions')).rejects.toThrow('append-only');

  await stack.run(write('judged'));
  await stack.run(write('judged'), [], { retrain: 'always' });
  expect(await scoredBy('judged')).toEqual([[4, 2000]]);
});

test('a planted leak is named by the run and beside the score', async () => {
  const run = await stack.run(write('leaky', { x: 'number', hint: { kind: 'number', sql: 'length(level)' } }), [
    readings(20_000, 2000),
  ]);
  expect(run.warnings.join()).toMatch(/leak: hint/);
  expect((await project.headrace('models', 'leaky')).stdout).toMatch(/leak: hint/);
});
