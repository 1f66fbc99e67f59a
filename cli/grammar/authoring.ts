import { Option, type Command } from 'commander';
import { addFileReadOptions } from './runs.js';
import { command, lazily } from './values.js';

export function addAuthoringCommands(program: Command): void {
  const init = command(
    program,
    'init',
    'Write a working pipeline for your files, tables or dbt project, in ./pipelines/<name>',
    'init sales --from sales.csv',
    'init loans --from loans.xlsx --predict defaulted',
    'init shop --from postgresql://reader@localhost/shop --table orders customers',
    'init shop --from-dbt ../shop-dbt',
  )
    .argument('<name>', 'lower-case letters, digits and _')
    .option('--from <files...>', 'files, folders or URLs; each layout among them becomes a source')
    .addOption(
      new Option('--table <tables...>', 'read these tables of the database whose address --from gives').conflicts(
        'predict',
      ),
    )
    .addOption(
      new Option('--from-dbt <folder>', 'a dbt-duckdb project that has been compiled').conflicts([
        'from',
        'table',
        'predict',
      ]),
    )
    .option('--predict <column>', 'add a model that predicts this column')
    .option('--flatten', 'make a column of each value in nested JSON objects');
  addFileReadOptions(init).action(lazily(() => import('../commands/init.js'), 'init'));

  command(
    program,
    'plan',
    "Find a pipeline's errors, and show its graph and what an edit will rebuild",
    'plan accidents',
  )
    .argument('[pipeline]', '(default: all)')
    .option('--json', 'print one array, with an object for each pipeline')
    .action(lazily(() => import('../commands/plan.js'), 'plan'));

  command(
    program,
    'diff',
    'Build the edited definition beside the live one, and show what would change. Nothing is published',
    'diff accidents',
    'diff accidents --markdown > changes.md',
  )
    .argument('<pipeline>')
    .addOption(new Option('--markdown', 'print Markdown, for a pull request').conflicts('json'))
    .option('--json', 'print JSON')
    .action(lazily(() => import('../commands/diff.js'), 'diff'));

  command(
    program,
    'lineage',
    'Show what a column is made from, and what is made from it',
    'lineage accidents silver_accidents.temperature_c',
  )
    .argument('<pipeline>')
    .argument('<column>', 'as TABLE.COLUMN')
    .option('--json', 'print JSON')
    .action(lazily(() => import('../commands/lineage.js'), 'lineage'));

  command(program, 'test', "Run the tests of a pipeline's tables, in memory", 'test accidents')
    .argument('[pipeline]', '(default: all)')
    .option('--json', 'print one array, with an object for each pipeline')
    .action(lazily(() => import('../commands/test.js'), 'test'));

  command(
    program,
    'profile',
    'Show the nulls, distinct values, range and commonest values of each column',
    'profile accidents',
    'profile accidents dm_risk_zones',
  )
    .argument('<pipeline>')
    .argument('[table]', '(default: the tables that read a source)')
    .option('--json', 'print one array, with an object for each table')
    .action(lazily(() => import('../commands/profile.js'), 'profile'));

  command(
    program,
    'export',
    'Write tables to CSV, Parquet or Excel files, or charts to images',
    'export accidents --format xlsx',
    'export covid_risk silver_cases --format parquet --partition-by year,month,day',
    'export accidents --charts',
  )
    .argument('<pipeline>')
    .argument('[table]', '(default: the published tables)')
    .addOption(new Option('--format <format>', '(default: as --out ends, or csv)').choices(['csv', 'parquet', 'xlsx']))
    .option('--partition-by <columns...>', 'write column=value folders')
    .option('-o, --out <path>', 'a folder, or a file for one table (default: exports/<pipeline>)')
    .addOption(
      new Option('--charts', "draw the dashboard's charts as PNG and SVG instead").conflicts(['format', 'partitionBy']),
    )
    .option('--overwrite', 'replace an earlier export')
    .action(lazily(() => import('../commands/export.js'), 'exportFiles'));
}
