import { join } from 'node:path';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { initPipeline } from '../../engine/authoring/init.js';
import { typedRowsSql } from '../../engine/parse/values/typed-rows.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { newFolder, saved, stageAll, withDatabase } from '../intake/harness.js';
import { hasRealData, realData } from '../shared-data.js';

/** Writes a pipeline for the first file, and reads every file with it. `ask` selects from all their accepted rows. */
async function initAndRead(files, read = {}) {
  const folder = join(newFolder(), 'made');
  const { proposal, warnings } = await initPipeline({ name: 'made', folder, from: files[0], read });
  const { sources } = await compilePipeline(folder);
  const batches = [];
  for (const file of files) batches.push(...(await stageAll(file, sources)));
  const rows = batches.map(
    ({ reading, bronze }) => `from (${typedRowsSql(sources[0], reading, bronze)}) where _cause is null`,
  );
  return {
    proposal,
    warnings,
    key: sources[0].key.join(),
    rejected: batches.flatMap(({ rejected }) => rejected.map(({ line, cause }) => `${line}: ${cause}`)),
    ask: (columns) =>
      withDatabase(async (session) => {
        const sql = `select ${columns} from (${rows.join(' union all ')})`;
        return Object.values(await session.one(`select columns(*)::varchar from (${sql})`)).join(' | ');
      }),
  };
}

const inCases = (names) => names.split(' ').map((name) => join(import.meta.dirname, 'cases', name));
const each = (column) => `string_agg(${column}::varchar, ' ' order by ${column})`;

// prettier-ignore
test.each([
  // Files, the key that is proposed, a question, and its answer.
  ['merged_by_key_day1.csv merged_by_key_day2.csv', '', 'count(*), sum(amount)', '8 | -30.50'],
  ['repeated_rows.csv', '', 'count(*), sum(amount)', '5 | -2.50'],
  ['doubled_by_key_day2.csv', 'province,country,date', "count(*), sum(value) filter (date = '2024-01-02')", '8 | 21.0'],
  ['offset_dropped_day1.csv offset_dropped_day2.csv', '', 'count(distinct read_at), sum(kwh)', '7 | 18.0'],
  ['base.csv retyped_day2.csv', 'sku', each('price'), '10.00 10.50 20.00 20.25 30.00 50.00'],
  ['leading_zero_day1.csv leading_zero_day2.csv', 'id', each('zip'), '00501 01234 10001 60601 60601-1234 90210'],
  ['invented_zero_day1.csv invented_zero_day2.csv', 'ticket_id', 'min(sim_serial), max(ticket_id)', '8944100030123456789 | 9007199254740999'],
  ['letter_as_boolean_day1.csv letter_as_boolean_day2.csv', 'id', each('sex'), 'F F F F M M'],
  ['title_with_comma.csv comment_lines.csv preamble_pairs.csv', '', 'count(*), sum(mm)', '9 | 13.5'],
  ['comment_lines.csv', '', 'count(*), sum(mm)', '3 | 4.5'],
  ['preamble_pairs.csv', '', 'count(*), sum(mm)', '3 | 4.5'],
  ['label_column_lost.csv', 'area,year', 'count(distinct area), sum(trees_counted) filter (year = 2023)', '4 | 108.0'],
  ['unnamed_index.csv', 'label', each('label'), 'Alder Birch Cedar Dogwood'],
  ['merged_header.xlsx', '', 'count(shop), sum(sales_q2)', '4 | 104.00'],
  ['merged_cells.xlsx', '', "sum(sales) filter (region = 'north'), sum(sales) filter (region = 'south')", '30.00 | 70.00'],
  ['units_row.csv', '', 'count(*), sum(temp)', '4 | 12.0'],
  ['tsv_split_on_commas.tsv', 'freq_age_unit_sex_geo_period,year', `sum(value) filter (year = 2023), count(value), ${each('value_flag')}`, '16.5 | 10 | b e p'],
  ['json_array.json', 'id', 'count(*), sum(amt)', '3 | 7.50'],
  ['non_latin_headers.csv', '', 'sum(売上), min(город), sum(จำนวน)', '60.00 | Омск | 12.0'],
  ['money_signs.csv', 'invoice', 'sum(amount), max(margin), sum(fee)', '1250.00 | 0.125 | 7.00'],
  ['money_float.csv', 'id', 'sum(amount)', '0.00'],
  ['number_like_codes.csv', 'id', `${each('version')}, min(code), min(phone)`, '1.1 1.10 2.20 | 1E5 | +441632960001'],
  ['list_as_decimal.csv', 'id', each('sizes'), '2 2,4 3,6 5'],
  ['na_code.csv', 'code', 'count(code), count(market)', '5 | 5'],
  ['time_forms.csv', 'id', 'max(epoch_ms), max(clock), max(quarter), max(mon_yy), max(serial_date)', '2024-05-08 23:59:00.789 | 23:59:00 | 2024-07-01 | 2024-03-01 | 2024-02-02'],
  ['xl_formats.xlsx', 'id', 'max(epoch(worked)) filter (id = 2), min(code)', '94500.0 | 00042'],
])('init reads %s rightly', async (names, key, question, answer) => {
  const made = await initAndRead(inCases(names));
  expect([made.key, made.rejected, await made.ask(question)]).toEqual([key, [], answer]);
});

test('a total goes to quarantine as such', async () => {
  const made = await initAndRead(inCases('total_row.csv'));
  expect([made.rejected, await made.ask('sum(units)')]).toEqual([['6: A total of other rows'], '100.0']);
});

// prettier-ignore
test.each([
  ['row names, as R writes them', '"mpg","cyl"\n"Ant",21,6\n"Bee",22,4', `${each('label')}, sum(cyl)`, 'Ant Bee | 10.0'],
  ['a rule under the header', 'id,amount\n--,------\n1,1.50\n2,2.50\n\n(2 rows affected)', 'count(*), sum(amount)', '2 | 4.00'],
  ['metadata above a series', 'day,high,low\nTicker,AB,AB\nDate,,\n2024-01-02,2,1\n2024-01-03,4,3', 'min(day), sum(high)', '2024-01-02 | 6.0'],
  ['marks for suppressed figures', 'area,cases\na,5\nb,[c]\nc,7', 'count(*), sum(cases)', '3 | 12.0'],
  ['Windows-1250', iconv.encode('town,n\nWrocław,1\nBiałystok,2\n', 'windows-1250'), each('town'), 'Białystok Wrocław'],
  ['GBK', iconv.encode('地区,人口,增长率\n北京市,2189,1.5%\n上海市,2487,1%\n广东省,12601,2%', 'gbk'), 'sum(人口), min(地区)', '17277.0 | 上海市'],
  ['JSON rows under a header row', '[["id","town"],[9007199254740993,"a,b"],[2,"c"]]', `max(id), ${each('town')}`, '9007199254740993 | a,b c'],
  ['JSON with comments and a last comma', '// rain\n[{"mm":"NaN","sky":"NaN // a"}, // dry\n{"mm":2.5,},]', 'count(*), sum(mm), min(sky)', '2 | 2.5 | NaN // a'],
])('init reads %s', async (_, content, question, answer) => {
  const made = await initAndRead([saved(content)]);
  expect([made.rejected, await made.ask(question)]).toEqual([[], answer]);
});

test.each(['[{"mm":1},\n{"mm":NaN}]', '[{"mm":1}, # dry\n{"mm":2}]', '```json\n[{"mm":1}]\n```'])(
  '%j is refused with advice, and not repaired',
  (content) =>
    expect(initAndRead([saved(content)])).rejects.toThrow(/not valid JSON.*NaN.*# comments and Markdown fences/),
);

test('rows of a series whose dates are wrong are not skipped as metadata', async () => {
  const good = 'id,day,mm\n1,2024-01-01,1.5\n2,2024-01-02,2.5';
  const made = await initAndRead([saved(good), saved('day,id,mm\nsoon,3,1\nlater,4,2\n2024-01-05,5,3')]);
  expect([made.rejected, await made.ask('count(*)')]).toEqual([['2: day is not a date', '3: day is not a date'], '3']);
});

test('a flag given to init holds for later files', async () => {
  const json = (id) => saved(`{"page":1,"data":[{"id":${id},"home":{"town":"T${id}"}}]}`);
  expect(await (await initAndRead([json(1), json(2)], { flatten: true })).ask(each('home_town'))).toBe('T1 T2');
});

test('a file in which no row fits the header is refused with the reason', () =>
  expect(initAndRead([saved('id,price\n1,2,5\n2,3,5')])).rejects.toThrow(/no row that fits.*line 2: The row has 3/));

test('several files give a source for each layout', async () => {
  const from = [
    saved('id,town\n1,a', 'shops_1.csv'),
    saved('sku,price\nP1,2', 'prices.csv'),
    saved('id,town\n2,b', 'shops_2.csv'),
  ];
  const { proposal } = await initPipeline({ name: 'made', folder: join(newFolder(), 'made'), from });
  expect(proposal.sources.map(({ name, totalRows }) => `${name} ${totalRows}`)).toEqual(['shops 2', 'prices 1']);
});

describe.skipIf(!hasRealData)('published files', () => {
  // prettier-ignore
  test.each([
    ['jhu_deaths.csv', 'province_state,country_region,date', "count(*) filter (date = '2020-07-25'), sum(value) filter (date = '2020-07-25'), sum(value) filter (date = '2020-07-27')", '266 | 644533.0 | 654052.0'],
    ['census_pop.xlsx', 'geographic_area,year', "count(distinct geographic_area), sum(population_estimate_as_of_july_1) filter (year = 2019 and geographic_area like '.%')", '57 | 328239523.0'],
    ['worldbank_pop.csv', 'country_code,indicator_code,year', 'count(distinct country_code), sum(value) filter (year = 1960)', '264 | 30742863006.0'],
    ['giss.csv', 'year', 'count(*), round(sum(d_n), 2)', '146 | 12.07'],
    ['jp_holidays.csv', '', 'count(*), min(国民の祝日_休日月日), arg_min(国民の祝日_休日名称, 国民の祝日_休日月日)', '992 | 1955-01-01 | 元日'],
    ['fdic_banks.csv', 'cert', 'count(*)', '569'],
  ])('init reads %s rightly, and averages no key', async (name, key, question, answer) => {
    const made = await initAndRead([realData(`published/${name}`)]);
    expect([made.key, made.rejected, await made.ask(question)]).toEqual([key, [], answer]);
    expect([...key.split(','), 'lat', 'long']).not.toContain(made.proposal.measure?.name);
  });
});
