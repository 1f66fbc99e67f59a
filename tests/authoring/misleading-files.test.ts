import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { initPipeline } from '../../engine/authoring/init.js';
import { Project, type RunningStack } from '../support/project.js';

const project = new Project();
let stack: RunningStack;
beforeAll(async () => {
  stack = await project.up();
});
afterAll(() => project.remove());

/** Every value in these files is made up. */
const caseFile = (name) => join(import.meta.dirname, 'cases', name);

async function initAndRun(name, file, read = {}) {
  const folder = join(project.folder, 'pipelines', name);
  const { warnings } = await initPipeline({ name, folder, from: file, read });
  expect((await stack.run(folder, [file])).error).toBeUndefined();
  return { warnings: warnings.join('\n'), definition: readFileSync(join(folder, 'pipeline.ts'), 'utf8') };
}

/** Runs a file through a source that was written by hand. */
function runAs(name, source, file) {
  const definition = { sources: { rows: source }, tables: { silver: { publish: true } } };
  return stack.run(project.writePipeline(name, definition, { 'silver.sql': 'from rows' }), [file]);
}

test.each([
  ['ads_totals.csv', 'count(*), sum(cost)::text', [3, '35.00']],
  ['two_headers.csv', 'count(*), sum(#3)', [4, 1000]],
  ['sales.xls', 'count(*), sum(amount)::double', [2, 30.5]],
  ['sales.ods', 'count(*), sum(amount)::double', [2, 30.5]],
  ['hidden_sheet.xls', 'id, day::text, zip', [1, '2024-01-15', '01001']],
  ['hidden_sheet.ods', 'id, day::text, zip', [1, '2024-01-15', '01001']],
  ['russian_1251.csv', "count(*), bool_or(t::text like '%Белгородская область%')", [10, true]],
])('%s gives its rows and nothing else', async (file, figures, expected) => {
  const name = file.replace('.', '_');
  await initAndRun(name, caseFile(file));
  expect(await stack.lake(`select ${figures} from ${name}.silver_${name} t`)).toEqual([expected]);
});

test('sheets of one layout that hold different measures stay apart', async () => {
  await initAndRun('measures', caseFile('measures.xlsx'));
  const total = (table) => `(select sum(value) from measures.silver_${table})`;
  expect(await stack.lake(`select ${total('revenue')}, ${total('staff')}`)).toEqual([[18_009, 27]]);
});

test('a source that would take both such sheets refuses the workbook', async () => {
  const source = {
    columns: { region: 'text', year: 'integer', value: 'integer' },
    key: ['region', 'year'],
    unpivot: { period: 'year', value: 'value' },
  };
  expect((await runAs('one_measure', source, caseFile('measures.xlsx'))).error).toMatch(
    /Revenue, line 4.* and .*Staff, line 4.* share a key and differ.*read: { sheet }/,
  );
});

test.each([
  ['stacked.csv', /stacked.csv, line 12: "Day,Revenue" looks like the header of a second table/],
  ['no_header.csv', /no_header.csv, line 1: .* seems to have no header/],
])('init refuses %s at its line', async (file, message) => {
  await expect(initAndRun('refused', caseFile(file))).rejects.toThrow(message);
});

test.each([
  ['figures', '5.1,3.5,setosa\n4.9,3.0,setosa\n4.7,3.2,virginica', /line 1: .*no header/],
  ['addresses', 'Ann,ann@example.org\nBob,bob@example.org\nCy,cy@example.org', /line 1: .*no header/],
  [
    'narrower',
    'day,visits,rate\n1,10,0.5\n2,12,0.4\n3,9,0.3\n\ncountry,visits\nDE,20\nFR,11',
    /line 6: .*second table/,
  ],
])('init refuses another such file: %s', async (name, text, message) => {
  await expect(initAndRun('refused', project.write(`${name}.csv`, text))).rejects.toThrow(message);
});

test('a second header row in another script goes to quarantine, and leaves its column a number', async () => {
  await initAndRun('towns', project.write('towns.csv', 'name,people\n名前,人口\nTokyo,100\nOsaka,200\nKobe,300'));
  expect(await stack.lake('select count(*), sum(people) from towns.silver_towns')).toEqual([[3, 600]]);
});

test('a run refuses a second table too', async () => {
  const run = await runAs('stacked', { columns: { day: 'integer', visitors: 'integer' } }, caseFile('stacked.csv'));
  expect(run.error).toMatch(/line 12: "Day,Revenue" looks like the header of a second table/);
});

test('a few lists among whole numbers are text, unless the decimal mark is given', async () => {
  const commas = (name) => `select count(*) from ${name}.silver_${name} where units::text like '%,%'`;
  await initAndRun('lists', caseFile('few_lists.csv'));
  expect(await stack.lake(commas('lists'))).toEqual([[9]]);
  await initAndRun('fractions', caseFile('few_lists.csv'), { decimalMark: ',' });
  expect(await stack.lake('select count(*) from fractions.silver_fractions where units % 1 <> 0')).toEqual([[9]]);
});

test.each([
  ['czech_1250', 'windows-1250', 'Přerov', 'Děčín'],
  ['turkish_1254', 'windows-1254', 'İstanbul', 'Muğla'],
])('init declares the encoding of %s, and shows words that depend on it', async (name, encoding, ...towns) => {
  const { warnings, definition } = await initAndRun(name, caseFile(`${name}.csv`));
  expect(definition).toContain(`encoding: '${encoding}'`);
  expect(warnings).toMatch(new RegExp(`read as ${encoding}, which gives "[^"]+", "[^"]+", "`));
  for (const town of towns)
    expect(await stack.lake(`select count(*) from ${name}.silver_${name} t where t::text like '%${town}%'`)).toEqual([
      [1],
    ]);
});

test('a run never guesses an encoding: it names the line, the likely one and the option', async () => {
  const columns = { položka: 'text', částka: 'decimal', město: 'text' };
  expect((await runAs('guessless', { columns }, caseFile('czech_1250.csv'))).error).toMatch(
    /czech_1250.csv, line 1: the text is not UTF-8. It is probably windows-1250.*read: { encoding: 'windows-1250' }/,
  );
});

test('init proposes what a count in a column of times means', async () => {
  const file = project.write('logins.csv', 'id,created_at\n1,1704067200\n2,1704153600\n3,1704240000\n');
  expect((await initAndRun('logins', file)).definition).toContain("epoch: 'seconds'");
  expect(await stack.lake('select min(created_at)::text from logins.silver_logins')).toEqual([['2024-01-01 00:00:00']]);
});
