import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { rewriteDeclaredSums } from '../../engine/platform/postgres/migrations/005-stored-plans.js';
import { BASE, CORRECTED, usePrices, WITHOUT_P2 } from '../sources/prices.js';
import { ALL_CORES, stepNamed } from '../support/project.js';

const shared = usePrices({ ...ALL_CORES, HEADRACE_FULL_REFRESH_ROWS: '0' });

const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();
const completed = (run) => (expect(run.error).toBeUndefined(), run);
const detail = (run, table) => stepNamed(run, `build ${table}`).detail;

/** A pipeline of published tables on the source `prices`. */
function published(name, queries, options = {}, source = { mode: 'snapshot' }) {
  const names = Object.keys(queries);
  return shared.pipeline(name, source, {
    tables: Object.fromEntries(names.map((table) => [table, { publish: true, ...options[table] }])),
    files: Object.fromEntries(names.map((table) => [`${table}.sql`, queries[table]])),
  });
}

test('maxima, ranks and shares stay right as rows arrive', async () => {
  const prices = published(
    'promised',
    {
      dearest: 'select team, count(*) as n, max(price) as top from silver group by team',
      ranked: 'select sku, rank() over (order by price desc) as place from silver',
      shares: 'select sku, situation_date, price / sum(price) over () as share from prices',
    },
    { dearest: { key: ['team'] }, ranked: { key: ['sku'] } },
    {},
  );
  await prices.send('1.csv', BASE);
  const run = completed(await prices.send('2.csv', 'sku,team,price\nP4,a,40\n'));
  expect(await prices.published('team, top', 'dearest')).toEqual([
    ['a', 40],
    ['b', 30],
  ]);
  expect(await prices.published('sku, place', 'ranked')).toEqual([
    ['P1', 4],
    ['P2', 3],
    ['P3', 2],
    ['P4', 1],
  ]);
  expect((await prices.published('share', 'shares')).flat()).toEqual([0.1, 0.2, 0.3, 0.4]);
  expect(run.warnings).toEqual([]);
  expect(detail(run, 'ranked')).toBe(
    '4 rows added, 3 removed (full refresh: rank() over (… without PARTITION BY) reads all rows)',
  );
});

test('a plan that was stored with sumsOver still adds up the rows of one key', async () => {
  const { stack } = shared;
  const kept = 'select team, count(*) as n from silver group by team union all select team, 100 from silver';
  const prices = published('summed', { kept }, { kept: { key: ['team'] } }, {});
  const plan = await compilePipeline(prices.define());
  plan.tables.at(-1).kind = 'sums';
  await stack.store.database.query(`insert into headrace.plans values ('old', 'summed', $1)`, [JSON.stringify(plan)]);
  await rewriteDeclaredSums(stack.store.database);

  const [[stored]] = await stack.postgres(`select plan from headrace.plans where id = 'old'`);
  for (const [at, text] of [BASE, 'sku,team,price\nP4,a,40\n'].entries())
    completed(await stack.finished(await stack.startPlan(stored, { inputs: [prices.write(`${at}.csv`, text)] })));
  expect(await prices.published('team, n', 'kept')).toEqual([
    ['a', 303],
    ['b', 101],
  ]);
});

test('a window that cannot be proved is not trusted', async () => {
  const columns = { sku: 'text', team: 'text', day: 'date', price: 'integer' };
  const lagged = (days) =>
    `select a.team, a.day, b.price from silver a left join silver b on a.team = b.team and b.day = a.day - ${days}`;
  const declared = {
    key: ['team', 'day'],
    incremental: { by: ['team', 'day'], window: { column: 'day', daysBefore: 7 } },
  };
  const prices = published(
    'reaching',
    { near: lagged(7), far: lagged(30) },
    { near: declared, far: declared },
    { columns },
  );
  await prices.send('1.csv', 'sku,team,day,price\nP1,a,2024-01-01,1\nP2,a,2024-01-08,2\nP3,a,2024-01-31,3\n');
  const run = completed(await prices.send('2.csv', 'sku,team,day,price\nP1,a,2024-01-01,9\n'));
  expect(await prices.published('day::text, price', 'near')).toContainEqual(['2024-01-08', 9]);
  expect(await prices.published('day::text, price', 'far')).toContainEqual(['2024-01-31', 9]);
  expect(detail(run, 'near')).toMatch(/within its declared window/);
  expect(run.warnings).toEqual([expect.stringMatching(/^The window of far cannot be proved: it looks 30 days back/)]);
});

test('a change between values that DuckDB hashes alike is published, and verify tells them apart', async () => {
  const { project, stack } = shared;
  const columns = { sku: 'text', team: 'text', price: 'decimal' };
  const queries = { balances: 'select sku, price from prices', teams: 'select team from silver' };
  const prices = published('colliding', queries, {}, { columns });
  await prices.send('1.csv', 'sku,team,price\nP1,a,0.00\nP2,SKU-0003-LOT-002,1\n');
  completed(await prices.send('2.csv', 'sku,team,price\nP1,a,-0.01\nP2,SKU-0008-LOT-009,1\n'));
  for (const table of ['silver', 'balances'])
    expect(await prices.published('price::text', table)).toEqual([['-0.01'], ['1.00']]);
  expect(await prices.published('team', 'teams')).toEqual([['SKU-0008-LOT-009'], ['a']]);
  expect(await project.json('verify', 'colliding')).toMatchObject({ isEqual: true });

  await stack.postgres(`update colliding.balances set price = 0 where sku = 'P1'`);
  await stack.lake(`update colliding.teams set team = 'SKU-0003-LOT-002' where team <> 'a'`);
  const { stdout } = await project.headrace('verify', 'colliding');
  expect(stdout).toMatch(/balances +2 +equal +1 missing, 1 extra/);
  expect(stdout).toMatch(/teams +2 +1 missing, 1 extra/);
});

test('a row with a negative zero leaves Postgres when it leaves the lake', async () => {
  const zero = `if(price = 10, '-0', '0')::double`;
  const prices = published('zeros', { signs: `select team, ${zero} as plain, [{z: ${zero}}] as nested from silver` });
  const file = (...rows) => `sku,team,price\n${rows.map((price) => `P${price},t${price},${price}\n`).join('')}`;
  await prices.send('1.csv', file(10, 11, 12, 13, 14, 15));
  await shared.stack.postgres(`update zeros.signs set plain = '-0' where team = 't11'`);
  completed(await prices.send('2.csv', file(11, 12, 13, 14, 15)));
  completed(await prices.send('3.csv', file(12, 13, 14, 15)));
  expect(await prices.published('plain::text, nested::text, count(*) over ()', 'signs')).toEqual(
    Array(4).fill(['0', '[{"z":0.0}]', 4]),
  );
});

test('a key that is too long for an index is published without one', async () => {
  const prices = published('notes', { teams: 'select team, count(*) as n from silver group by team' });
  const note = randomBytes(2400).toString('hex');
  await prices.send('1.csv', BASE);
  completed(await prices.send('2.csv', `${BASE}P4,${note},1\n`));
  completed(await prices.send('3.csv', `${BASE}P4,${note},1\nP5,${note},1\nP6,,1\n`));
  expect(await prices.published('length(team), n', 'teams')).toEqual(
    expect.arrayContaining([
      [4800, 2],
      [null, 1],
    ]),
  );
  expect(await prices.published('count(*)', 'teams')).toEqual([[4]]);

  const fromStart = published('long_notes', { teams: 'select team, count(*) as n from silver group by team' });
  completed(await fromStart.send('1.csv', `${BASE}P4,${note},1\n`));
  expect(await fromStart.published('max(length(team))', 'teams')).toEqual([[4800]]);
});

test('a table without a key is published, updated and paged, equal rows included', async () => {
  const prices = published('keyless', { teams: `select team, {dear: price > 15} as tag from prices` });
  await prices.send('1.csv', `${BASE}P4,a,21\nP5,a,22\n`);
  const run = completed(await prices.send('2.csv', `${BASE}P4,a,21\n`));
  expect(stepNamed(run, 'publish').rows).toBe(2);
  const rows = [];
  for (let cursor = ''; cursor !== undefined;) {
    const { body } = await shared.stack.api(`/api/pipelines/keyless/tables/teams?limit=1&sort=team${cursor}`);
    rows.push(...body.rows);
    cursor = body.cursor ? `&cursor=${body.cursor}` : undefined;
  }
  const row = (team, dear) => ({ team, tag: { dear } });
  expect(sorted(rows)).toEqual(sorted([row('a', false), row('a', true), row('a', true), row('b', true)]));
});

test('a declared key is checked against the rows that were not recomputed', async () => {
  const prices = published(
    'clash',
    { tops: 'select team, max(price) as top from prices group by team' },
    { tops: { key: ['top'] } },
  );
  await prices.send('1.csv', BASE);
  expect((await prices.send('2.csv', BASE.replace('20', '30'))).error).toMatch(
    /more than one row for the key {"top":30}/,
  );
});

test('a query that reads the clock or a file is refreshed by every run', async () => {
  const rates = shared.project.write('rates.csv', 'rate\n2\n');
  const prices = published('outside', {
    aged: 'select sku, logical_date() - situation_date as days from prices',
    converted: `select sku, price * rate as price from silver, read_csv('${rates}')`,
  });
  await prices.send('1.csv', BASE);
  shared.project.write('rates.csv', 'rate\n3\n');
  const run = completed(await prices.run([], { date: '2024-01-11' }));
  expect(await prices.published('distinct days', 'aged')).toEqual([[10]]);
  expect(await prices.published('sum(price)::int', 'converted')).toEqual([[180]]);
  expect(detail(run, 'aged')).toMatch(/full refresh: logical_date\(\) changes with time/);
});

test('verify finds what differs in the lake and in Postgres, and --rebuild repairs it', async () => {
  const { project, stack } = shared;
  const prices = published('audited', { totals: 'select team, sum(price / 7) as total from silver group by team' });
  await prices.send('1.csv', BASE);
  await prices.send('2.csv', CORRECTED);
  expect(await project.headrace('verify', 'audited')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('No difference'),
  });

  await stack.postgres(`update audited.silver set price = 99 where sku = 'P1'`);
  await stack.lake(`delete from audited.totals where team = 'b'`);
  const { code, stdout } = await project.headrace('verify', 'audited');
  expect(code).toBe(1);
  expect(stdout).toMatch(/silver +3 +equal +1 missing, 1 extra\ntotals +2 +1 missing, 0 extra +0 missing, 1 extra/);
  expect(stdout).toContain('silver in Postgres should not have {"sku":"P1","team":"a","price":99');

  expect((await project.headrace('run', 'audited', '--rebuild', 'total')).stderr).toMatch(/has no table total/);
  expect(detail(await project.json('run', 'audited', '--rebuild', 'totals'), 'totals')).toMatch(/^2 rows/);
  completed(await prices.run([], { rebuild: true }));
  expect(await project.json('verify', 'audited')).toMatchObject({ isEqual: true });
});

test('every type keeps its extremes through the lake and Postgres, and can be replaced there', async () => {
  const { project, stack } = shared;
  const beyondPostgres =
    'date, timestamp, timestamp_s, timestamp_ms, timestamp_tz, date_array, timestamp_array, timestamptz_array';
  const extras = `to_hours(2000) as long, -to_hours(3) as negative, to_microseconds(9223372036854775807) as longest,
    [to_days(-1), to_hours(2000)] as spans, {span: to_hours(-2000), ratio: 'nan'::double, text: 'NaN'} as nested,
    date '0044-03-15 (BC)' as ides, timestamp '0044-03-15 (BC) 12:00:00' as noon, 'infinity'::date as never, [2::hugeint << 100] as huge,
    '2020-01-01 10:00:00.123'::timestamp_ms as milli, [1.5, null] as decimals, '{"a": 1}'::json as document, ['\\xAA\\x00a\\x5C'::blob] as blobs`;
  const everything = (list) => `select price, ${list} from silver, (from test_all_types())`;
  const all = `columns(c -> c not in ('sku', 'team', 'price', 'situation_date'))`;
  const queries = {
    in_lake: everything(`${all}, ${extras}`),
    in_both: `select * exclude (${beyondPostgres}) from in_lake`,
    by_blob: `select unhex(md5(sku)) as digest, to_hours(price * 100) as span, price / 7 as ratio, price from silver`,
    by_span: 'from by_blob',
  };
  const options = { in_lake: { publish: false }, by_blob: { key: ['digest'] }, by_span: { key: ['span', 'ratio'] } };
  // The extreme text has a NUL, which only a lenient pipeline publishes.
  const prices = published('typed', queries, options, { mode: 'snapshot', onUnreadable: 'null' });
  for (const [day, file] of [BASE, CORRECTED, WITHOUT_P2].entries()) completed(await prices.send(`${day}.csv`, file));

  const asText = (relation) =>
    stack.lake(`with silver as (from typed.silver) select columns(*)::varchar from (${relation}) order by all`);
  expect(await asText('from typed.in_lake')).toEqual(await asText(queries.in_lake));
  expect(
    (await project.json('verify', 'typed')).tables.filter(({ postgres }) => postgres?.status !== 'equal'),
  ).toMatchObject([{ name: 'in_lake', lake: { status: 'skipped' } }]);
  expect(await prices.published('distinct long::text, negative::text, nested::text, ides::text', 'in_both')).toEqual([
    ['2000:00:00', '-03:00:00', '{"span":"-2000:00:00","ratio":"NaN","text":"NaN"}', '0044-03-15 BC'],
  ]);
  expect(await prices.published('max(hugeint)::text, count(*)', 'in_both')).toEqual([
    ['170141183460469231731687303715884105727', 6],
  ]);
  expect(await prices.published('price', 'by_span')).toEqual([[10], [30]]);

  const distant = published('distant', { dates: `select sku, date '5000-01-01 (BC)' as day from silver` });
  expect((await distant.send('1.csv', BASE)).error).toMatch(/5000-01-01 \(BC\)" is out of range for Postgres/);
});

test("a source's durations are exact in its history", async () => {
  const columns = { sku: 'text', team: 'text', price: 'duration' };
  const prices = shared.pipeline(
    'timed',
    { mode: 'snapshot', history: true, columns },
    { tables: { prices_history: { publish: true } } },
  );
  await prices.send('1.csv', 'sku,team,price\nP1,a,2000:00:00\nP2,a,-1:30:00\n');
  completed(await prices.send('2.csv', 'sku,team,price\nP1,a,3000:00:00\nP2,a,-1:30:00\n'));
  expect((await prices.published('price::text', 'prices_history')).flat().sort()).toEqual([
    '-01:30:00',
    '2000:00:00',
    '3000:00:00',
  ]);
  expect((await prices.published('price::text')).flat().sort()).toEqual(['-01:30:00', '3000:00:00']);
});

test('an ASOF join matches no row whose time is null', async () => {
  const quotes = '(select range % 2 as k, range as t, range as quote from range(100)) r';
  const trades = '(select range % 2 as k, nullif(range % 5, 0) + 10 as t from silver, range(100)) l';
  const counted = (join) => `select count(*) as n, count(quote) as quoted from ${trades} ${join}`;
  const queries = {
    inner_on: counted(`ASOF JOIN ${quotes} ON (l.k = r.k and l.t + 1e0 >= r.t)`),
    left_on: counted(`asof left outer join ${quotes} on r.t < l.t and l.k = r.k`),
    inner_using: counted(`asof join ${quotes} using (k, t)`),
  };
  const prices = published('asof', queries, {}, {});
  completed(await prices.send('1.csv', BASE));
  const results = [];
  for (const table of Object.keys(queries)) results.push(...(await prices.published('n, quoted', table)));
  expect(results).toEqual([
    [240, 240],
    [300, 240],
    [240, 240],
  ]);

  const refused = published('asof_using', { left_using: counted(`asof left join ${quotes} using (k, t)`) }, {}, {});
  expect((await refused.send('1.csv', BASE)).error).toMatch(/has a row whose t is null. Write the join with ON/);
});
