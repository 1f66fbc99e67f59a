import { Option, type Command } from 'commander';
import { command, lazily, wholeNumber } from './values.js';

function addFormatOptions(target: Command): Command {
  return target
    .option('--json', 'print one array of row objects')
    .addOption(new Option('--csv', 'print CSV').conflicts('json'));
}

export function addDataCommands(program: Command): void {
  const query = command(
    program,
    'query',
    'Run read-only SQL on the live tables, where a table is <pipeline>.<table>',
    'query "from accidents.dm_accidents_by_city order by accident_count desc limit 5"',
  )
    .argument('<sql>')
    .option('--at <run or date>', 'read the version that was live after this run, or at the end of this date')
    .addOption(new Option('--unpublished', 'also read the rows that have not passed their checks').conflicts('at'));
  addFormatOptions(query).action(lazily(() => import('../commands/query.js'), 'query'));

  const quarantine = command(
    program,
    'quarantine',
    'Show rejected rows, by reason',
    'quarantine accidents',
    'quarantine accidents --export to-fix',
  )
    .argument('<pipeline>')
    .addOption(
      new Option('--export <folder>', 'write the rows under their header, to fix and send again').conflicts([
        'json',
        'csv',
      ]),
    );
  addFormatOptions(quarantine).action(lazily(() => import('../commands/quarantine.js'), 'quarantine'));

  const batches = command(program, 'batches', 'List the files that a pipeline has taken', 'batches accidents').argument(
    '<pipeline>',
  );
  addFormatOptions(batches).action(lazily(() => import('../commands/batches.js'), 'batches'));

  command(
    program,
    'withdraw',
    'Take back batches that should not have been loaded, and publish without them',
    'withdraw accidents 7',
  )
    .argument('<pipeline>')
    .argument('<batch...>', 'numbers from "headrace batches"', (text: string, earlier: number[] = []) => [
      ...earlier,
      wholeNumber(1)(text),
    ])
    .option('--json', 'print the run as one JSON object')
    .action(lazily(() => import('../commands/batches.js'), 'withdraw'));

  command(
    program,
    'erase',
    "Remove a person's rows for good, from the lake, its history and Postgres",
    'erase shop customers --key id=7',
    'erase shop customers --key id=7 --yes',
  )
    .argument('<pipeline>')
    .argument('<source>')
    .requiredOption('--key <column=value...>', "some or all columns of the source's key; any, if it has none")
    .option('--yes', 'do it (default: only show what would be removed)')
    .option('--json', 'print one JSON object')
    .action(lazily(() => import('../commands/erase.js'), 'erase'));

  command(
    program,
    'drop',
    "Remove a pipeline's tables, files, models, schedules and runs",
    'drop shop',
    'drop shop --yes',
  )
    .argument('<pipeline>')
    .option('--yes', 'do it (default: only show what would be removed)')
    .option('--json', 'print one JSON object')
    .action(lazily(() => import('../commands/drop.js'), 'drop'));
}
