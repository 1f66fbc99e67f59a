import type { Command } from 'commander';
import { calendarDate, command, lazily, wholeNumber } from './values.js';

export function addFileCommands(program: Command): void {
  command(
    program,
    'sample',
    'Write generated sample data for a pipeline, as CSV',
    'sample accidents --rows 100000 --out sample.csv',
  )
    .argument('<pipeline>')
    .option('--rows <count>', 'how many rows (default: as the source declares)', wholeNumber(1))
    .option('--seed <number>', 'the same seed gives the same rows', wholeNumber(0), 1)
    .option('--source <name>', 'which source (default: the first that has a generator)')
    .option(
      '-o, --out <file>',
      'where to write, or - for standard output (default: <pipeline>-generated-sample.csv, unless piped)',
    )
    .action(lazily(() => import('../commands/sample.js'), 'sample'));

  command(
    program,
    'split',
    'Split one large CSV file into dated daily parts',
    'split US_Accidents.csv --parts 30 --out days',
  )
    .argument('<file>')
    .requiredOption('--parts <count>', 'how many parts', wholeNumber(1))
    .option('--date <date>', 'the date of the first part (default: so that the last is today)', calendarDate)
    .option('-o, --out <folder>', 'where to write (default: <name>-parts)')
    .action(lazily(() => import('../commands/split.js'), 'split'));
}
