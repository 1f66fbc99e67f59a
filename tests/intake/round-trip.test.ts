import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { zipOf } from './archives.js';
import { read } from './harness.js';
import { required, sourceOf } from './sources.js';

const source = sourceOf(
  {
    id: required('integer'),
    note: { type: 'text', missing: ['NA', 'NULL'] },
    zip_code: { type: 'text', padTo: 5, missing: ['NA', 'NULL'] },
    amount: 'number',
    start_time: { type: 'timestamp', offset: 'drop' },
    paid: 'boolean',
  },
  { duplicates: 'last' },
);

const text = (signs: string): fc.Arbitrary<string> => fc.string({ unit: fc.constantFrom(...signs), maxLength: 12 });

const rowArbitrary = fc.record({
  id: fc.integer({ min: 1, max: 99_999_999 }),
  note: fc.option(text('ab é€,;|\t"\n\'\\').map((note) => `x${note}x`)),
  zip: fc.option(fc.integer({ min: 1, max: 99_999 })),
  cents: fc.option(fc.integer({ min: -999_999_999, max: 999_999_999 })),
  minute: fc.option(fc.integer({ min: 0, max: 40_000_000 })),
  paid: fc.option(fc.boolean()),
});
type Row = typeof rowArbitrary extends fc.Arbitrary<infer Value> ? Value : never;

/** Its date and amount tell how the file writes them. */
const TELLING_ROW: Row = { id: 1, note: 'x', zip: 1, cents: 150, minute: 30 * 1440, paid: true };

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const DATE_FORMS: ((year: string, month: string, day: string, hour: string, minute: string) => string)[] = [
  (y, m, d, h, n) => `${y}-${m}-${d} ${h}:${n}:00`,
  (y, m, d, h, n) => `${y}-${m}-${d}T${h}:${n}:00.000000000+08:00`,
  (y, m, d, h, n) => `${d}/${m}/${y} ${h}:${n}`,
  (y, m, d, h, n) => `${d}.${m}.${y.slice(2)} ${h}:${n}:00`,
  (y, m, d, h, n) => `${d}-${m}-${y.slice(2)} ${h}:${n}:00`,
  (y, m, d, h, n) => `${+m}/${+d}/${y.slice(2)} ${+h}:${n}`,
  (y, m, d, h, n) => `${+m}/${+d}/${y} ${+h % 12 || 12}:${n} ${+h < 12 ? 'AM' : 'PM'}`,
  (y, m, d, h, n) => `${+d}-${MONTHS[+m - 1]}-${y} ${h}:${n}`,
];

const styleArbitrary = fc.record({
  separator: fc.constantFrom(',', ';', '\t', '|'),
  lineEnds: fc.shuffledSubarray(['\n', '\r\n', '\r'], { minLength: 1 }),
  encoding: fc.constantFrom('utf-8', 'utf-16le', 'utf-16be', 'windows-1252'),
  packing: fc.constantFrom('none', 'gzip', 'zip'),
  order: fc.shuffledSubarray([0, 1, 2, 3, 4, 5], { minLength: 6 }),
  locale: fc.constantFrom('en-US', 'de-DE', 'fr-FR', 'de-CH'),
  count: fc.constantFrom('plain', 'float', 'exponent'),
  dateForm: fc.nat(DATE_FORMS.length - 1),
  booleans: fc.constantFrom(['false', 'true'], ['FALSE', 'TRUE'], ['0', '1']),
  missing: fc.constantFrom('', 'NA', 'NULL'),
  trailing: fc.nat(2),
  flags: fc.subarray([
    'bom',
    'quote all',
    'shout',
    'title',
    'sep line',
    'index',
    'spaces',
    'grouping',
    'repeat header',
  ]),
});
type Style = typeof styleArbitrary extends fc.Arbitrary<infer Value> ? Value : never;

function isoOf(minute: number): string {
  return new Date(minute * 60_000).toISOString().slice(0, 19).replace('T', ' ');
}

function fieldsOf({ id, note, zip, cents, minute, paid }: Row, style: Style): string[] {
  const number = (value: number, digits: number): string =>
    value.toLocaleString(style.locale, {
      minimumFractionDigits: digits,
      useGrouping: style.flags.includes('grouping'),
    });
  const exponent = id.toExponential().replace('.', number(0.5, 1)[1]!);
  const parts = isoOf(minute ?? 0).split(/\D/) as [string, string, string, string, string];
  return [
    style.count === 'exponent' ? exponent : number(id, style.count === 'float' ? 1 : 0),
    note,
    zip === null ? null : String(zip),
    cents === null ? null : number(cents / 100, 2),
    minute === null ? null : DATE_FORMS[style.dateForm]!(...parts),
    paid === null ? null : style.booleans[Number(paid)]!,
  ].map((field) => (style.flags.includes('spaces') ? ` ${field ?? style.missing} ` : (field ?? style.missing)));
}

function written(rows: Row[], style: Style): Buffer {
  const { separator, flags } = style;
  const line = (fields: string[], index: string): string =>
    [...(flags.includes('index') ? [index] : []), ...style.order.map((position) => fields[position]!)]
      .map((field) =>
        flags.includes('quote all') || field.includes(separator) || /["\n]/.test(field)
          ? `"${field.replaceAll('"', '""')}"`
          : field,
      )
      .join(separator) + separator.repeat(style.trailing);
  const header = line(
    source.columns.map(({ name }) => (flags.includes('shout') ? name.toUpperCase().replace('_', ' ') : name)),
    '',
  );
  const lines = [header, ...rows.map((row, index) => line(fieldsOf(row, style), String(index)))];
  if (flags.includes('repeat header')) lines.splice(2, 0, header, '');
  if (flags.includes('title')) lines.unshift('Orders, all shops; May', '');
  if (flags.includes('sep line')) lines.unshift(`sep=${separator}`);
  const content = lines.map((each, index) => each + style.lineEnds[index % style.lineEnds.length]).join('');
  // Windows-1252 has only the wide no-break space.
  const encodable = style.encoding === 'windows-1252' ? content.replaceAll('\u202F', '\u00A0') : content;
  const bytes = iconv.encode(encodable, style.encoding, { addBOM: flags.includes('bom') });
  return style.packing === 'none' ? bytes : style.packing === 'gzip' ? gzipSync(bytes) : zipOf({ 'orders.csv': bytes });
}

test('a table reads back equal in any mix of forms', () =>
  fc.assert(
    fc.asyncProperty(fc.array(rowArbitrary, { maxLength: 8 }), styleArbitrary, async (some, style) => {
      const rows = [...some, TELLING_ROW];
      const batch = await read(written(rows, style), { ...source, read: { encoding: style.encoding } });
      expect(batch.rejected).toEqual([]);
      expect(batch.accepted).toEqual(
        rows.map(({ id, note, zip, cents, minute, paid }) => ({
          id,
          note,
          zip_code: zip === null ? null : String(zip).padStart(5, '0'),
          amount: cents === null ? null : cents / 100,
          start_time: minute === null ? null : isoOf(minute),
          paid,
        })),
      );
    }),
    { seed: 4, numRuns: 60, endOnFailure: true },
  ));

test('whatever lines follow a header, each is accepted or quarantined, unless one is refused as a second header', () =>
  fc.assert(
    fc.asyncProperty(fc.array(text('a1,,"" \\\0'), { maxLength: 30 }), async (lines) => {
      const pairs = sourceOf({ id: required('text'), note: 'text' });
      const batch = await read(['id,note', ...lines.map((line, index) => `L${index}_${line}`)].join('\n'), pairs).catch(
        (error) => {
          expect(error.message).toMatch(/line \d+: .* looks like the header of a second table/);
          fc.pre(false);
        },
      );
      const kept = JSON.stringify([batch.accepted, batch.rejected.map(({ raw }) => raw)]);
      expect(kept.match(/L\d+_/g) ?? []).toHaveLength(lines.length);
      expect(batch.rows).toMatchObject({ accepted: batch.accepted.length, quarantined: batch.rejected.length });
    }),
    { seed: 4, numRuns: 60, endOnFailure: true },
  ));
