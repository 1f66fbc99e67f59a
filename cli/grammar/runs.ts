import { Option, type Command } from 'commander';
import { calendarDate, command, lazily, share, wholeNumber } from './values.js';

/** The flags that settle what a file leaves in doubt. */
export function addFileReadOptions(target: Command): Command {
  return target
    .optionsGroup('Reading files (needed only when a message asks for them):')
    .addOption(new Option('--date-order <order>', 'how to read 01/02/2024').choices(['day-first', 'month-first']))
    .addOption(new Option('--decimal-mark <mark>', 'how to read 1,234').choices(['.', ',']))
    .option('--encoding <name>', 'such as windows-1250 or shift_jis')
    .option('--separator <character>', 'one character, or tab')
    .option('--sheet <name>', 'the sheet of a workbook');
}

/** Those flags, and the ones that need a pipeline. */
export function addReadOptions(target: Command): Command {
  return addFileReadOptions(target)
    .option('--source <name>', 'the source that the files belong to')
    .option('--max-rejected <share>', 'the share of rejected rows above which a file is held, such as 40%', share);
}

export function addRunCommands(program: Command): void {
  command(program, 'up', 'Run Postgres, Temporal with its UI, a worker and the API until stopped', 'up --sample')
    .option('--sample', 'first run each pipeline that has no rows on generated sample data')
    .action(lazily(() => import('../commands/up.js'), 'up'));

  const run = command(
    program,
    'run',
    'Run a pipeline on files, folders or URLs; without any, on its inbox and configured sources',
    'run accidents day1.csv day2.csv --date 2024-01-31',
    'run accidents --sample',
  )
    .argument('<pipeline>')
    .argument('[inputs...]', 'files, folders or URLs, taken in this order')
    .option('--date <date>', 'the logical date of the rows (default: today)', calendarDate)
    .addOption(
      new Option('--retrain <when>', 'when to train the models').choices(['auto', 'always', 'never']).default('auto'),
    )
    .option('--again', 'take files even if their content was loaded before')
    .option(
      '--allow-deletes',
      "accept a snapshot that deletes over half of its source's rows, or a source's removal, or a removed source",
    )
    .option('--rebuild [table]', 'compute one table, or all, from nothing, and publish all its rows again')
    .option('--select <table>', 'build, check and publish only this table and those that it needs')
    .addOption(new Option('--sample', 'run on generated sample data'))
    .option('--json', 'print the result as one JSON object');
  addReadOptions(run).action(lazily(() => import('../commands/run.js'), 'run'));

  command(program, 'revert', "Make a pipeline's previous definition live again, on today's rows", 'revert accidents')
    .argument('<pipeline>')
    .option('--allow-deletes', 'delete the rows of a source that the previous definition lacks')
    .option('--json', 'print the run as one JSON object')
    .action(lazily(() => import('../commands/revert.js'), 'revert'));

  command(
    program,
    'verify',
    'Compare every table with its query, and every database source with its database',
    'verify accidents',
  )
    .argument('<pipeline>')
    .option('--skip-databases', 'do not read the databases that sources mirror')
    .option('--json', 'print JSON')
    .action(lazily(() => import('../commands/verify.js'), 'verify'));

  command(program, 'runs', 'List runs, or show the steps or the log of one', 'runs', 'runs last --logs')
    .argument('[id]', 'a run\'s id, or "last"')
    .option('--logs', 'show the timestamped log of each step')
    .option('--pipeline <name>', "only this pipeline's runs")
    .option('--limit <count>', 'how many runs to list', wholeNumber(1), 20)
    .option('--json', 'print JSON')
    .action(lazily(() => import('../commands/runs.js'), 'runs'));
}
