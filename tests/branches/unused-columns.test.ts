import { afterAll, expect, test } from 'vitest';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { Project } from '../support/project.js';

const project = new Project();
afterAll(() => project.remove());

project.writePipeline(
  'up',
  {
    sources: { s: { columns: { id: 'integer', a: 'integer', b: 'integer', c: 'integer' }, key: ['id'] } },
    tables: { t: {} },
  },
  { 't.sql': 'select id, a, b, c from s' },
);

const checked = (check) => ({ tables: { mine: {}, staged: { view: true, checks: { it: check } } } });

test.each([
  ['select count(*) as n from up.t', 'a b c'],
  ['select a from up.t where b > 0', 'c'],
  ['select a from up.t order by b', 'c'],
  ['from up.t', ''],
  ['select a from (from up.t)', 'b c'],
  ['select a from (select a, b from up.t)', 'c'],
  ['select a from (select * exclude (b) from up.t)', 'c'],
  ['select count(*) as n from (select distinct * from up.t)', ''],
  ['select to_json(t) as whole from up.t', ''],
  ['select mine.b from up.t join (select 1 as a, 2 as b) mine using (a)', 'b c'],
  ['select 1 as n from up.t natural join (select 1 as c)', 'a b'],
  ['select 1 as n where exists (select * from up.t where c = 1)', 'a b'],
  ['select a from staged', 'b c'],
  ['select a from staged', 'c', checked({ notNull: ['b'] })],
  ['select a from staged', 'b', checked({ references: { a: 'up.t.c' } })],
  ['select a from staged', 'b', { alerts: { big: { query: 'select c from staged', message: '{c}' } } }],
])('%s leaves "%s" free to go', async (sql, unused, more = {}) => {
  const tables = { mine: {}, ...(sql.includes('staged') && { staged: { view: true } }) };
  const files = { 'mine.sql': sql, 'staged.sql': 'from up.t' };
  const plan = await compilePipeline(project.writePipeline('down', { sources: {}, tables, ...more }, files));
  expect(plan.tables.find(({ upstream }) => upstream).upstream.unused.join(' ')).toBe(unused);
});
