import fc from 'fast-check';
import { afterAll, beforeAll, test } from 'vitest';
import { Project } from '../support/project.js';
import { changesOf, stateOf } from './model.js';

const SEED = Number(process.env.SEQUENCE_SEED ?? 1);
const STEPS = Number(process.env.SEQUENCE_STEPS ?? 9);

const project = new Project();
let stack;
beforeAll(async () => (stack = await project.up()) && undefined);
afterAll(() => project.remove());

const SOURCES = {
  upsert: { key: ['id'], duplicates: 'last' },
  upsert_with_history: { key: ['id', 'day'], history: true },
  delete_when: { key: ['id'], deleteWhen: "op = 'd'", history: true },
  snapshot: { key: ['id'], mode: 'snapshot', history: true },
  replace_by: { key: ['id'], replaceBy: ['day'], history: true },
  append: { mode: 'append' },
  keyless: { onRevisedExport: 'warn' },
  keyless_snapshot: { mode: 'snapshot', history: true },
  keyless_replace_by: { replaceBy: ['day'] },
};

const row = fc.record({
  id: fc.constantFrom(null, 1, 2, 3, 4, 5),
  day: fc.constantFrom(null, 'mon', 'tue'),
  amount: fc.constantFrom(1, 1, 1, 1, 2, 2, 'bad'),
  op: fc.constantFrom(null, null, null, 'd'),
});
const step = fc.record({
  kind: fc.constantFrom(
    'next',
    'next',
    'next',
    'revised',
    'revised',
    'backfill',
    'backfill',
    'resend',
    'again',
    'withdraw',
    'withdraw',
  ),
  rows: fc.array(row, { minLength: 1, maxLength: 7, size: 'max' }),
  choice: fc.nat(1000),
});

function writeSource(name, source, isEdited = false) {
  const columns = { id: 'integer', day: 'text', amount: { type: 'integer', required: true }, op: 'text' };
  const checks = isEdited ? { anything: { expect: 'true' } } : {};
  const tables = {
    silver: { publish: true },
    by_day: { key: ['day'], publish: true },
    ...(source.history && { sales_history: { publish: true } }),
  };
  return project.writePipeline(
    name,
    { sources: { sales: { ...source, columns, checks, maxRejectedShare: 1 } }, tables },
    {
      'silver.sql': 'select id, day, amount, op, situation_date from sales',
      'by_day.sql': 'select day, count(*) as n, max(amount) as most from silver group by day',
    },
  );
}

const sorted = (rows) => rows.map((values) => JSON.stringify(values)).sort();

async function expectState(expect, name, source, batches, story) {
  const { current, history } = stateOf(source, batches);
  const rows = [...current.values()].map(({ values, date }) => [...values, date]);
  const groups = [...new Set(rows.map(([, day]) => day))].map((day) => rows.filter((values) => values[1] === day));
  const expected = {
    'id, day, amount, op, situation_date from $.silver': rows,
    'day, n, most from $.by_day': groups.map((group) => [
      group[0][1],
      group.length,
      Math.max(...group.map((values) => values[2])),
    ]),
    ...(source.history && {
      'id, day, amount, op, valid_from, valid_to from $.sales_history': history.map(({ values, from, to }) => [
        ...values,
        from,
        to,
      ]),
    }),
  };
  for (const [query, wanted] of Object.entries(expected)) {
    const sql = `select ${query.replace('$', `"${name}"`)}`;
    expect(sorted(await stack.lake(sql)), `lake: ${sql}\n${story}`).toEqual(sorted(wanted));
    expect(sorted(await stack.postgres(sql)), `Postgres: ${sql}\n${story}`).toEqual(sorted(wanted));
  }
}

test.concurrent.for(Object.keys(SOURCES))(
  'any batches, resends, backfills and withdrawals give what a model in memory does: %s',
  async (name, { expect }) => {
    const source = SOURCES[name];
    const folder = writeSource(name, source);
    const steps = fc.sample(step, {
      seed: SEED * 100 + Object.keys(SOURCES).indexOf(name),
      numRuns: STEPS,
      unbiased: true,
    });
    let batches = [];
    let today = 10;
    let story = '';
    for (const [index, { kind, rows, choice }] of steps.entries()) {
      const before = batches;
      const earlier = before[choice % before.length];
      let batch;
      let run;
      if (kind === 'withdraw' && before.length > 1) {
        story += `withdraw ${earlier.number}\n`;
        run = await stack.run(folder, [], { withdraw: [earlier.number] });
        batches = before.filter((other) => other !== earlier);
      } else if (kind === 'resend' && earlier) {
        story += `resend ${earlier.number}\n`;
        run = await stack.run(folder, [earlier.path], { date: '2024-02-01' });
      } else {
        if (kind !== 'backfill') today += choice % 2;
        const date = `2024-01-${kind === 'backfill' ? String(today - 1 - (choice % 3)).padStart(2, '0') : Math.min(today, 31)}`;
        const sent = !earlier
          ? rows
          : kind === 'again'
            ? earlier.rows
            : kind === 'revised'
              ? [...earlier.rows.slice(1), rows[0]]
              : rows;
        // Empty lines keep two files with equal rows from being known as one.
        const text = `id,day,amount,op\n${sent.map(({ id, day, amount, op }) => [id, day, amount, op].join()).join('\n')}${'\n'.repeat(index + 1)}`;
        const path = kind === 'again' && earlier ? earlier.path : project.write(`${name}-${index}.csv`, text);
        run = await stack.run(folder, [path], { date, allowDeletes: true, again: kind === 'again' });
        const [[number]] = await stack.lake(`select max(batch) from "${name}".batches`);
        batch = { number, date, rows: sent, path };
        batches = [...before, batch];
        story += `${number} on ${date}: ${JSON.stringify(sent.map(Object.values))}\n`;
      }
      expect({ error: run.error, changes: run.changes, replacedRows: run.replacedRows }, story).toEqual(
        changesOf(source, before, batches, batch),
      );
      await expectState(expect, name, source, batches, story);
    }

    // An edit that changes no row has everything built again from bronze.
    const rebuild = await stack.run(writeSource(name, source, true));
    expect(rebuild.steps.find(({ kind }) => kind === 'clean').detail).toMatch(/^\d+ rows?$/);
    await expectState(expect, name, source, batches, `${story}rebuilt`);
  },
);
