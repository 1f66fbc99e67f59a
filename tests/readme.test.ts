import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../engine/platform/support/package-root.js';
import { Project } from './support/project.js';

const project = new Project();
afterAll(() => project.remove());

test("the README's pipeline does what the README says", async () => {
  const readme = readFileSync(join(PACKAGE_ROOT, 'README.md'), 'utf8');
  for (const [, text, path] of readme.matchAll(/```\w+\n((?:\/\/|--) (pipelines\/\S+)\n[^]*?)```/g))
    project.write(path, text);
  const orders = Array.from({ length: 100 }, (_, id) => `${id},Rye,1`);
  project.write('orders.csv', ['id,town,amount', ...orders, '100,Deal,5', 'none,Deal,7'].join('\n'));

  const stack = await project.up();
  expect(await project.json('run', 'shop', 'orders.csv')).toMatchObject({
    status: 'completed',
    rows: { read: 102, accepted: 101, quarantined: 1 },
  });
  expect(await stack.postgres('select town, order_count, total from shop.sales_by_town order by town')).toEqual([
    ['DEAL', 1, 5],
    ['RYE', 100, 100],
  ]);
});
