import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { lookalikeSourceWarnings } from '../../engine/parse/layout/match-source.js';
import { workbookOf } from './archives.js';
import { saved, stageAll } from './harness.js';
import { sourceOf } from './sources.js';

const customers = sourceOf({ id: 'integer', name: 'text' }, { name: 'customers' });
const stores = sourceOf({ id: 'integer', name: 'text', opened_at: 'text', tax_rate: 'number' }, { name: 'stores' });

async function send(name, header, sources = [customers, stores], settings = {}) {
  const [batch] = await stageAll(saved(`${header}\n${header.replace(/\w+/g, '1')}`, name), sources, settings);
  return { source: batch.source, doubt: batch.warnings.find((warning) => warning.includes('could be meant for')) };
}

test.each([
  ['export.csv', 'id,name', 'customers', false],
  ['customers.csv', 'id,name', 'customers', false],
  ['export.csv', 'id,name,opened_at,tax_rate', 'stores', false],
  ['Stores_2024-05.csv', 'id,name,opened_at', 'stores', false],
  ['customers.csv', 'id,name,email', 'customers', false],
  ['customers.csv', 'id,name,opened_at', 'customers', true],
  ['export.csv', 'id,name,opened_at', 'stores', true],
  ['customers.csv', 'id,name,opened_at,tax_rate', 'stores', true],
])('%s with %s goes to %s', async (name, header, source, isDoubtful) => {
  expect(await send(name, header)).toEqual({ source, doubt: isDoubtful ? expect.stringContaining(name) : undefined });
});

test('a file is refused where its columns and its name disagree, or neither decides', async () => {
  await expect(send('stores.csv', 'id,name')).rejects.toThrow('one by its columns, the other by its name');
  await expect(send('export.csv', 'id,name,email')).rejects.toThrow('equally well');
});

test('match goes before the columns, and --source before match', async () => {
  const sources = [customers, { ...stores, match: 'shop-??.*' }];
  expect(await send('SHOP-01.csv', 'id,name', sources)).toEqual({ source: 'stores' });
  expect(await send('shop-1.csv', 'id,name', sources)).toEqual({ source: 'customers' });
  await expect(send('other.csv', 'id,name,opened_at,tax_rate', sources)).rejects.toThrow(
    'takes only files named shop-??.*',
  );
  expect(await send('other.csv', 'id,name', sources, { source: 'stores' })).toEqual({ source: 'stores' });
});

test('sources that cannot be told apart are named, until one has a match', () => {
  expect(lookalikeSourceWarnings([customers, stores])).toEqual([
    expect.stringContaining('customers and stores cannot always be told apart'),
  ]);
  expect(lookalikeSourceWarnings([customers, { ...stores, match: 'stores*' }])).toEqual([]);
  expect(lookalikeSourceWarnings([customers, { ...stores, key: ['id', 'opened_at'] }])).toEqual([]);
});

test('each source reads files in its own way, and a flag goes before it', async () => {
  const read = { separator: '~', encoding: 'windows-1250', decimalMark: ',', dateOrder: 'day-first' };
  const sources = [customers, sourceOf({ town: 'text', rain: 'number', day: 'date' }, { name: 'weather', read })];
  const text = 'town~rain~day\nŁódź~1,234~01/02/2024';
  for (const bytes of [iconv.encode(text, 'windows-1250'), text]) {
    expect(await stageAll(saved(bytes), sources)).toMatchObject([
      { source: 'weather', accepted: [{ town: 'Łódź', rain: 1.234, day: '2024-02-01' }], warnings: [] },
    ]);
  }
  expect((await stageAll(saved(text), sources, { dateOrder: 'month-first' }))[0].accepted[0].day).toBe('2024-01-02');
  expect(await send('export.csv', 'id,name', sources)).toEqual({ source: 'customers' });
});

test('a source that names its sheet takes no other', async () => {
  const sheet = (name) => [
    ['id', 'name'],
    [1, name],
  ];
  const book = saved(workbookOf({ Draft: sheet('old'), Final: sheet('new') }), 'book.xlsx');
  expect(await stageAll(book, [{ ...customers, read: { sheet: 'final' } }])).toMatchObject([
    { accepted: [{ name: 'new' }], warnings: [expect.stringContaining('the sheet is named Draft')] },
  ]);
});
