import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { textDigestSql } from '../../engine/connectors/database/digest.js';
import { withDatabase } from '../../engine/connectors/database/reader.js';
import { secret } from '../../engine/index.js';
import { requires } from '../support/skip.js';
import { connectToShop, useDatabases } from './databases.js';
import { leaksInFiles, PLANTED } from './planted.js';

let stack, postgres, postgresUrl, mariadb;
const { project, mirror, sqlite, duckdb, sqliteUrl, duckdbUrl, mariadbUrl, revealed } = useDatabases(
  async (started) => {
    ({ stack, postgres, postgresUrl, mariadb } = started);
    // Every test here reads through the least helpful settings.
    const settings = `extra_float_digits = -3; datestyle = 'SQL, DMY'; intervalstyle = sql_standard; bytea_output = escape;
    client_encoding = latin2; standard_conforming_strings = off`;
    for (const setting of settings.split(';')) await postgres.query(`alter role reader set ${setting}`);
    if (mariadb)
      await mariadb.run(`set global sql_select_limit = 1, global max_allowed_packet = 65536,
      global sql_mode = 'PAD_CHAR_TO_FULL_LENGTH,ANSI_QUOTES,NO_BACKSLASH_ESCAPES', global init_connect = 'set names latin1'`);
  },
);

/**
 * Stores each case, which is a type, a value in SQL and the text that must arrive, in a column of its own beside a null.
 * Reads them as a table and as a query, and expects the database's digest of a row to be that of its text.
 */
async function expectRoundTrip(run, url, cases, name = 'extremes') {
  await run(`create table ${name} (id int, ${cases.map(([type], index) => `c${index} ${type}`)});
    insert into ${name} values (1, ${cases.map(([, value]) => value)}); insert into ${name} (id) values (2)`);
  const labelled = (texts) =>
    Object.fromEntries(cases.map(([type, value], index) => [`${type} ${value}`, texts[index]]));
  let digests;
  for (const subject of [{ table: name }, { query: `select * from ${name}` }]) {
    await withDatabase(name, { url, ...subject }, undefined, async (reader) => {
      const columns = await reader.columns();
      const digest = await reader.digestOf(columns);
      const { rows } = await reader.textRows(columns, { digest, isOnlyRead: true });
      const own = textDigestSql(columns.map((_, index) => `field_${index}`));
      const found = (await reader.session.all(`select *, ${own} from (${rows}) order by 1`)).map(Object.values);
      expect(found.map((row) => labelled(row.slice(1)))).toEqual([
        labelled(cases.map(([, , text]) => text)),
        labelled(cases.map(() => null)),
      ]);
      digests = digest && found.every((row) => row.at(-1) === row.at(-2));
    });
  }
  return digests;
}

/** Cases whose text is written as it must arrive. */
const same = (type, ...texts) => texts.map((text) => [type, `'${text}'`, text]);
const WORDS = [' NA ', '', 'José 😀 "a\\b"\n'];
const UUID = 'ffffffff-0000-4000-8000-000000000001';

test('every type of Postgres arrives exactly at its extremes', async () => {
  await postgres.query(`create type mood as enum ('so so'); create type pair as (a float8, b date);
    create domain instant as timestamptz; create domain bytes as bytea; create domain more_bytes as bytes`);
  const cases = [
    ...same('bool', 'true', 'false'),
    ...same('int2', '-32768'),
    ...same('int4', '-2147483648'),
    ...same('int8', '-9223372036854775808', '9223372036854775807'),
    ...same('oid', '4294967295'),
    ...same('float4', '3.4028235e+38', '1e-45', '0.1', 'NaN'),
    ...same('float8', '1.7976931348623157e+308', '5e-324', '0.30000000000000004', '-0', '-Infinity'),
    ['float8', '1234567890123456', '1.234567890123456e+15'],
    ...same('numeric', `${'9'.repeat(60)}.${'1'.repeat(40)}`, 'Infinity'),
    ...same('numeric(10,2)', 'NaN', '-99999999.99'),
    ...same('numeric(38,0)', '9'.repeat(38)),
    ...same('numeric(5,-2)', '12300'),
    ...same('numeric(2,5)', '0.00012'),
    ...same('money', '-92233720368547758.08'),
    ...same('text', ...WORDS),
    ['char(4)', `'a'`, 'a'],
    ...same('"char"', 'x'),
    ...same('name', 'x'),
    ...['bytea', 'more_bytes'].map((type) => [type, `'\\x00ff'`, '00ff']),
    ...same('date', '0001-01-01', '5874897-12-31', '2024-02-01', 'infinity'),
    ...same('timestamp', '294247-01-01 00:00:00', '294247-02-01 00:00:00', '294276-12-31 23:59:59.999999', '-infinity'),
    ...['timestamptz', 'instant'].map((type) => [
      type,
      `'1800-01-02 12:00:00.000001+02'`,
      '1800-01-02 10:00:00.000001',
    ]),
    ...same('timestamptz', 'infinity'),
    ['timestamptz', `'294276-02-29 00:00Z'`, '294276-02-29 00:00:00'],
    ...same('time', '24:00:00', '00:00:00.000001'),
    ...same('timetz', '23:59:59.999999-15:59'),
    ...same('interval', '1 day 02:00:00', '-178000000 years', '2562047788:00:54.775807', 'infinity'),
    ['interval', `'-1 day +2 hours'`, '-22:00:00'],
    ['interval', `'-1 day -2 hours'`, '-26:00:00'],
    ...same('uuid', UUID),
    ...same('json', '{"a": 1e400,  "a": 2}'),
    ...same('jsonb', '[12345678901234567890.10]'),
    ...same('xml', '<a>é</a>'),
    ...same('bit(9)', '101010101'),
    ...same('varbit', '001'),
    ...same('inet', '::1/64'),
    ...same('macaddr', '08:00:2b:01:02:03'),
    ...same('point', '(0.30000000000000004,2)'),
    ...same('polygon', '((0,0),(1,1),(2,0))'),
    ...same('daterange', '[2024-02-01,)'),
    ...same('int4multirange', '{[1,2),[5,9)}'),
    ...same('pg_lsn', 'FFFFFFFF/FFFFFFFF'),
    ...same('mood', 'so so'),
    ...same('pair', '(0.30000000000000004,2024-02-01)'),
    ['int[]', `'{{1,2},{3,null}}'`, '[[1,2],[3,null]]'],
    ['float8[]', `'{0.30000000000000004}'`, '[0.30000000000000004]'],
    ['mood[]', `'{so so}'`, '["so so"]'],
    ['bytea[]', `array['\\xff'::bytea]`, '["\\\\xff"]'],
  ];
  expect(await expectRoundTrip((sql) => postgres.query(sql), revealed(postgresUrl), cases)).toBe(true);
  const ancient = [
    ['date', `'4713-01-01 BC'`, '4713-01-01 (BC)'],
    ['timestamp', `'4713-01-01 BC'`, '4713-01-01 (BC) 00:00:00'],
  ];
  await expectRoundTrip((sql) => postgres.query(sql), revealed(postgresUrl), ancient, 'ancient');
});

test('a Postgres in LATIN1 is read, and a query keeps the time zone that gives it its meaning', async () => {
  await postgres.query(`create database latin encoding latin1 template template0`);
  const latin = await connectToShop(stack, 'latin');
  await latin.query(`set client_encoding = utf8; alter default privileges grant select on tables to reader`);
  const url = revealed(postgresUrl).replace(/shop$/, 'latin');
  expect(await expectRoundTrip((sql) => latin.query(sql), url, same('text', 'José'))).toBe(true);
  await latin.query(`create table late as select array[timestamptz '2024-01-01 23:00Z'] as times`);
  await latin.end();
  const read = (subject) =>
    withDatabase('late', { url, ...subject }, undefined, async (reader) =>
      reader.session.one((await reader.textRows(await reader.columns())).rows),
    );
  expect(await read({ table: 'late' })).toEqual({ field_0: '["2024-01-01T23:00:00+00:00"]' });
  expect(await read({ query: 'select times[1], times[1]::date as day from late' })).toEqual({
    field_0: '2024-01-01 23:00:00',
    field_1: '2024-01-02',
  });
});

test('every type of MariaDB arrives exactly at its extremes', async (context) => {
  requires(context, mariadb, 'mariadb-server is not installed');
  const cases = [
    ...same('tinyint(1)', '-128'),
    ...same('mediumint unsigned', '16777215'),
    ...same('int unsigned', '4294967295'),
    ...same('int(5) zerofill', '7'),
    ...same('bigint', '-9223372036854775808'),
    ...same('bigint unsigned', '18446744073709551615'),
    ...['341', '16', '49', '0'].map((bits) => ['bit(9)', bits, bits]),
    ['bit(64)', '18446744073709551615', '18446744073709551615'],
    ['bit(1)', '1', 'true'],
    ...same('decimal(10,0)', '2125551234'),
    ...same('decimal(10,2) unsigned', '99999999.99'),
    ...same('decimal(2,2) unsigned', '0.99'),
    ...same('decimal(65,30)', `-${'9'.repeat(35)}.${'1'.repeat(30)}`),
    ...same('double', '1.7976931348623157e308', '5e-324', '0.30000000000000004'),
    ...['text', 'varchar(20) collate utf8mb4_bin'].flatMap((type) => same(type, ...WORDS)),
    ...same('varchar(4) character set latin1', 'José'),
    ...same('text character set utf16 collate utf16_bin', '😀'),
    ...same('char(4)', 'a'),
    ...['blob', 'binary(2)', 'varbinary(2)'].map((type) => [type, `x'0010'`, '0010']),
    ...same('date', '0000-00-00', '2024-00-00', '9999-12-31'),
    ...same('datetime(6)', '0001-01-01 00:00:00.000001', '9999-12-31 23:59:59.999999'),
    ['timestamp(6) null', `'2038-01-19 05:14:07.999999'`, '2038-01-19 03:14:07.999999'],
    ...same('time(6)', '-838:59:59.999999'),
    ...same('year', '2155'),
    ...same(`enum('so so')`, 'so so'),
    ...same(`set('a', 'b')`, 'a,b'),
    ...same('json', '{"a":  1e400}'),
    ...same('uuid', UUID),
    ...same('inet6', '::1'),
    ['point', 'point(1, 2)', '000000000101000000000000000000f03f0000000000000040'],
  ];
  expect(await expectRoundTrip(mariadb.run, mariadb.url, cases)).toBe(true);
  const floats = [['float', '16777216', '16777216.0'], ...same('float', '0.1', '3.4028233e+38')];
  expect(await expectRoundTrip(mariadb.run, mariadb.url, floats, 'floats')).toBeUndefined();
  // Its hex is longer than a packet, so the server has no digest of it.
  const large = [['longblob', `repeat('a', 40000)`, '61'.repeat(40000)]];
  expect(await expectRoundTrip(mariadb.run, mariadb.url, large, 'large')).toBe(false);
});

test('every type of SQLite arrives exactly at its extremes', async () => {
  await expectRoundTrip(sqlite, sqliteUrl, [
    ...same('integer', '-9223372036854775808', '9223372036854775807', 'no number'),
    ...same('real', '0.1', '1234567890123.5'),
    ...same('text', ...WORDS),
    ['text', `'a' || char(0) || 'b'`, 'a\0b'],
    ['blob', `x'00ff'`, '00ff'],
    ['text', `cast(x'61ff' as text)`, 'a?\0'],
    ['real', '1.7976931348623157e308', expect.toSatisfy((text) => Number(text) === Number.MAX_VALUE)],
    ['real', '6.566865102651399e-304', expect.stringMatching(/^6\.566865102651\d{5,}e-304$/)],
    ['blob', `x''`, ''],
    ['', '1.5', '1.5'],
    ...same('date', '0000-00-00'),
    ...same('datetime', '2024-01-01T10:00:00.123456789+02:00', '1700000000'),
    ...same('boolean', '2'),
  ]);
});

test('every type of DuckDB arrives exactly at its extremes', async () => {
  const huge = '170141183460469231731687303715884105727';
  await expectRoundTrip(duckdb, duckdbUrl, [
    ...same('bool', 'true'),
    ...same('tinyint', '-128'),
    ...same('ubigint', '18446744073709551615'),
    ...same('hugeint', huge, '-1'),
    ...same('bignum', '9'.repeat(60)),
    ...same('float', '3.4028235e+38', '0.1'),
    ...same('double', '1.7976931348623157e+308', '5e-324', '-0.0', 'nan', '-inf'),
    ...same('decimal(38,18)', `-${'9'.repeat(20)}.${'1'.repeat(18)}`),
    ...same('varchar', ...WORDS),
    ['blob', `'\\x00\\xff'`, '00ff'],
    ...same('bit', '001'),
    ...same('date', '5877642-06-25 (BC)', '5881580-07-10', 'infinity'),
    ...same('timestamp', '294247-01-10 04:00:54.775806', '-infinity'),
    ...same('timestamp_ns', '2262-04-11 23:47:16.854775806'),
    ['timestamptz', `'1500-01-02 12:00:00.000001+02'`, '1500-01-02 10:00:00.000001'],
    ...same('time', '24:00:00'),
    ...same('timetz', '23:59:59.999999-15:59'),
    ...same('interval', '1 year 1 day 02:00:00'),
    ['interval', `'-1 day 2 hours'`, '-22:00:00'],
    ...same('uuid', UUID),
    ...same(`enum('so so')`, 'so so'),
    ...same('json', '{"a":  1}'),
    ['hugeint[]', `[${huge}, null]`, `[${huge},null]`],
    ['decimal(38,2)[]', `[12345678901234567890.12]`, '[12345678901234567890.12]'],
    ['decimal(18,2)[1]', `[1234567890123456.78]`, '[1234567890123456.78]'],
    ['struct(a double)', `{a: '0.30000000000000004'}`, '{"a":0.30000000000000004}'],
    ['map(int, date)', `map {1: '2024-02-01'}`, '{"1":"2024-02-01"}'],
    ['union(a int, b text)', '1', '{"a":1}'],
  ]);
});

test('values are published exactly, and one that its column cannot hold is in quarantine', async () => {
  const columns = { id: 'integer', word: 'text', amount: 'decimal', ratio: 'number', bytes: 'text', at: 'timestamp' };
  const rows = (bytes, at) => `insert into exact (id, word, amount, ratio, bytes, at) values
    (9007199254740993, ' NA ', 12300, 0.30000000000000004, ${bytes}, '${at}'), (1, '', null, 1234567890123456, null, null)`;
  await postgres.query(`create table exact (id bigint, word text, amount numeric(5, -2), ratio float8, bytes bytea, at timestamptz);
    ${rows(`'\\x00ff'`, '2024-02-01 12:00:00.123456+02')};
    create table odd (id int, amount numeric(10, 2), at timestamp, day date, took interval);
    insert into odd values (1, 'NaN', null, null, null), (2, 5, 'infinity', '-infinity', '-1 day +2 hours')`);
  sqlite(
    `create table exact (id, word, amount, ratio real, bytes, at); ${rows(`x'00ff'`, '2024-02-01T10:00:00.123456Z')}`,
  );
  if (mariadb)
    await mariadb.run(`create table exact (id bigint, word text invisible, amount decimal(5, 0) unsigned, ratio double, bytes blob, at timestamp(6) null);
      ${rows(`x'00ff'`, '2024-02-01 12:00:00.123456')}`);
  const urls = { pg: postgresUrl, lite: sqliteUrl, ...(mariadb && { maria: mariadbUrl }) };
  const exact = mirror('exact', {
    ...Object.fromEntries(
      Object.entries(urls).map(([name, url]) => [name, { columns, key: ['id'], database: { url, table: 'exact' } }]),
    ),
    odd: {
      columns: { id: 'integer', amount: 'decimal', at: 'timestamp', day: 'date', took: 'duration' },
      key: ['id'],
      database: { url: postgresUrl, table: 'odd', cursor: 'at' },
    },
  });
  expect(await exact.run()).toMatchObject({ status: 'completed', rows: { quarantined: 1 } });
  for (const source of Object.keys(urls)) {
    expect(await exact.rows(source, 'id::text, word, amount::text, ratio, bytes, at::text'), source).toEqual([
      ['1', '', null, 1234567890123456, null, null],
      ['9007199254740993', ' NA ', '12300.00', 0.30000000000000004, '00ff', '2024-02-01 10:00:00.123456'],
    ]);
  }
  expect(await exact.rows('odd', 'id, at::text, day::text, took::text')).toEqual([
    [2, 'infinity', '-infinity', '-22:00:00'],
  ]);
  expect(await stack.lake('select cause from exact.quarantine')).toEqual([['amount is not a number']]);
  expect(await project.json('verify', 'exact')).toMatchObject({ isEqual: true });
});

test("init writes a table's types, key and cursor, and no password, and the pipeline runs", async () => {
  const create = (
    quote,
    time,
  ) => `create table ${quote}Order${quote} (line int, ${quote}orderId${quote} bigint, price decimal(10, 3), is_paid boolean,
      due date, ${quote}group${quote} varchar(9), created_at ${time}, modified_at ${time}, primary key (${quote}orderId${quote}, line));
    insert into ${quote}Order${quote} values (1, 9007199254740993, 1.125, true, '2024-02-29', 'NA', null, '2024-01-01 10:00:00')`;
  await postgres.query(
    `${create('"', 'timestamp')}; create table notes (amount numeric, tags int[], hundreds numeric(5, -2)); insert into notes values (0.12345, '{1}', 12300)`,
  );
  sqlite(create('"', 'datetime'));
  if (mariadb) await mariadb.run(create('`', 'datetime'));
  const url = revealed(postgresUrl);
  const given = { pg: [url, 'notes'], lite: ['shop.db'], ...(mariadb && { maria: [mariadb.url] }) };
  for (const [kind, [from, ...more]] of Object.entries(given)) {
    const name = `from_${kind}`;
    const folder = join(project.folder, 'pipelines', name);
    const { stdout, stderr } = await project.headrace('init', name, '--from', from, '--table', 'Order', ...more);
    expect(stdout, stderr).toContain('Key: order_id, line. Cursor: modified_at.');
    expect([stdout.includes(PLANTED), leaksInFiles(folder)]).toEqual([false, []]);
    // The URL of MariaDB is in .env already.
    expect(/^ +(\w+)="/m.exec(stdout)?.[1]).toBe(kind === 'pg' ? 'FROM_PG_URL' : undefined);
    if (kind === 'pg') appendFileSync(join(project.folder, '.env'), `FROM_PG_URL="${url}"\n`);
    expect(await stack.run(folder, [], { inputs: undefined })).toMatchObject({ status: 'completed', warnings: [] });
    expect(await stack.postgres(`select t::text from ${name}.silver_order t`)).toEqual([
      ['(1,9007199254740993,1.125,t,2024-02-29,NA,,"2024-01-01 10:00:00",2024-01-01)'],
    ]);
  }
  expect(
    await stack.postgres('select amount::text, tags, hundreds * 2 = 24600 as doubled from from_pg.silver_notes'),
  ).toEqual([['0.12345', '[1]', true]]);
});

test('what cannot be read is explained, and nothing can be written', async () => {
  const from = (database, columns = {}) => ({
    columns: { id: 'integer', ...columns },
    database: { url: postgresUrl, ...database },
  });
  await postgres.query(
    'create table orders (id int, status text); create sequence numbers; grant all on numbers to reader',
  );
  const { error } = await mirror('faults', {
    a: from({ table: 'nowhere' }),
    b: from({ table: 'orders' }, { statos: 'text' }),
    c: from({ table: 'orders', url: postgresUrl.replace('PASSWORD', 'WRONG') }),
    d: from({ table: 'orders', url: secret('UNSET') }),
    e: from({ query: `select nextval('numbers') as id` }),
    f: from({ table: 'orders', url: 'sqlite:absent.db' }),
  }).run();
  expect(error.split('\n')).toEqual([
    expect.stringMatching(/^nowhere cannot be read: relation "nowhere" does not exist/),
    expect.stringMatching(/^orders: it has no column statos. Did you mean status\?/),
    expect.stringMatching(/password authentication failed for user "reader"/),
    expect.stringMatching(/The secret UNSET is not set. Add UNSET=... to .*\.env/),
    expect.stringMatching(/^the query of e cannot be read: cannot execute nextval\(\) in a read-only transaction/),
    expect.stringMatching(/there is no SQLite file at .*absent.db/),
  ]);
});

test('MariaDB is read from one read-only snapshot, and its refusals are explained', async (context) => {
  requires(context, mariadb, 'mariadb-server is not installed');
  await mariadb.run('create table moving (id int); insert into moving values (1), (2), (3)');
  const counts = await withDatabase('moving', { url: mariadb.url, table: 'moving' }, undefined, async (reader) => {
    const count = async () => (await reader.session.all((await reader.textRows(await reader.columns())).rows)).length;
    const before = await count();
    await mariadb.run('delete from moving');
    return [before, await count()];
  });
  expect(counts).toEqual([3, 3]);
  await mariadb.run('create sequence numbers; grant all on shop.numbers to reader');
  const writing = withDatabase(
    'q',
    { url: mariadb.url, query: 'select nextval(numbers) as id' },
    undefined,
    async (reader) => reader.session.all((await reader.textRows(await reader.columns(), { isOnlyRead: true })).rows),
  );
  await expect(writing).rejects.toThrow(/READ ONLY transaction/);
  const refused = withDatabase(
    'orders',
    { url: mariadb.url.replace('@', 'x@'), table: 'orders' },
    undefined,
    (reader) => reader.columns(),
  );
  await expect(refused).rejects.toThrow(/^orders cannot be read: (?!.*pl4nted).*Access denied for user 'reader'/);
});
