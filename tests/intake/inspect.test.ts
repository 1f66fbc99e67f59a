import { expect, test } from 'vitest';
import { inspectFile } from '../../engine/intake/inspect.js';
import { newFolder, saved, withDatabase } from './harness.js';

test('a file without a source gets the narrowest types that lose nothing', () =>
  withDatabase(async (session) => {
    const lines = [
      'Orders in May',
      'Order No;Zip;Price (€);Day;Seen;Paid;Country;Note',
      '1;01001;1,5;01/02/2024;2024-01-01;yes;NA;1',
      '2;45424;NA;13/02/2024;2024-01-01 10:00;no;FR;one',
    ];
    const found = await inspectFile(session, saved(lines.join('\n')), { scratch: newFolder(), settings: {} });
    expect(found).toMatchObject({
      rows: 2,
      dateOrder: 'day-first',
      columns: [
        { header: 'Order No', name: 'order_no', type: 'integer', nulls: 0, distinct: 2 },
        { name: 'zip', type: 'text', padTo: 5 },
        { name: 'price', type: 'number', nulls: 1, distinct: 1 },
        { name: 'day', type: 'date' },
        { name: 'seen', type: 'timestamp' },
        { name: 'paid', type: 'boolean' },
        { name: 'country', type: 'text', missing: [], nulls: 0 },
        { name: 'note', type: 'text' },
      ],
    });
    expect(await session.one(`select price, day from ${found.relation} where order_no = 1`)).toEqual({
      price: 1.5,
      day: '2024-02-01',
    });
  }));
