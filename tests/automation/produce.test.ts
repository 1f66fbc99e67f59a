import { expect, test } from 'vitest';
import { fileMessages } from '../../engine/runs/streams/file-messages.js';
import { newFolder, saved, withDatabase } from '../intake/harness.js';
import { sourceOf } from '../intake/sources.js';

test("a file's rows become messages in one convention that keep their currency, percent sign and zone", async () => {
  const columns = { id: 'integer', fare: 'decimal', tip: { type: 'number', unit: '%' }, at: 'timestamp' };
  const plan = { name: 'shop', sources: [sourceOf(columns)], stream: { source: 'orders' } };
  const file = saved('id;fare;tip;at;other\n1;1.234,50 €;12,5;2024-01-01T10:00+01:00;x\n2;0,10;5%;;\n');
  const messages = await withDatabase(async (session) => {
    const all = [];
    for await (const some of fileMessages(session, plan, file, {}, newFolder())) all.push(...some);
    return all;
  });
  expect(messages.map(({ value }) => JSON.parse(value))).toEqual([
    { id: 1, fare: '1234.50€', tip: '12.5', at: '2024-01-01 09:00:00Z', other: 'x' },
    { id: 2, fare: '0.10', tip: '5%', at: null, other: null },
  ]);
});
