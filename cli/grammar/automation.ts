import type { Command } from 'commander';
import { addReadOptions } from './runs.js';
import { calendarDate, command, lazily, wholeNumber } from './values.js';

function addScheduleCommands(program: Command): void {
  const load = (): Promise<typeof import('../commands/schedule.js')> => import('../commands/schedule.js');
  const parent = command(
    program,
    'schedule',
    'List, add, pause, resume, trigger or backfill schedules',
    'schedule list',
  );
  const list = parent.command('list', { isDefault: true }).description('List schedules with their next run time');
  list.addHelpText('after', '\nExample:\n  headrace schedule list accidents');
  list.argument('[pipeline]').option('--json', 'print JSON').action(lazily(load, 'list'));

  const verb = (name: string, description: string, flags = ''): Command =>
    command(parent, name, description, `schedule ${name} accidents nightly${flags}`)
      .argument('<pipeline>')
      .argument('<schedule>')
      .option('--json', 'print JSON');
  verb('add', 'Add a schedule beside those that the pipeline declares', ' --cron "0 2 * * *" --time-zone Europe/Paris')
    .requiredOption('--cron <expression>', 'minute, hour, day, month and weekday')
    .option('--time-zone <name>', 'sets the clock and the logical date (default: UTC)')
    .option('--date-offset-days <days>', "-1 makes yesterday the run's logical date (default: 0)", Number)
    .option('--catch-up-hours <hours>', 'how late a missed run may still start (default: 24)', Number)
    .action(lazily(load, 'add'));
  verb('remove', 'Remove a schedule that was added').action(lazily(load, 'remove'));
  verb('pause', 'Stop a schedule from firing').action(lazily(load, 'pause'));
  verb('resume', 'Let a paused schedule fire again').action(lazily(load, 'resume'));
  verb('trigger', "Start a schedule's run now").action(lazily(load, 'trigger'));
  verb('backfill', 'Run a schedule for each date in a range, oldest first', ' --from 2024-01-01 --to 2024-01-31')
    .requiredOption('--from <date>', 'the first logical date', calendarDate)
    .requiredOption('--to <date>', 'the last logical date, included', calendarDate)
    .action(lazily(load, 'backfill'));
  command(parent, 'backfills', "List a pipeline's backfills with their progress", 'schedule backfills accidents')
    .argument('<pipeline>')
    .option('--json', 'print JSON')
    .action(lazily(load, 'backfills'));
  verb('stop-backfill', "Stop a schedule's running backfills, wherever they were started").action(
    lazily(load, 'stopBackfill'),
  );
}

function addDestinationCommands(program: Command): void {
  const load = (): Promise<typeof import('../commands/destinations.js')> => import('../commands/destinations.js');
  const parent = command(program, 'destinations', 'List, pause, resume or resend destinations', 'destinations shop');
  const list = parent.command('list', { isDefault: true }).description('List destinations with what they were sent');
  list.addHelpText('after', '\nExample:\n  headrace destinations list shop');
  list.argument('[pipeline]').option('--logs', 'add what each function last printed').option('--json', 'print JSON');
  list.action(lazily(load, 'list'));
  for (const [name, description] of [
    ['pause', 'Stop sending to a destination. Its changes wait'],
    ['resume', 'Send a paused or failing destination what it lacks, now'],
    ['resend', 'Send a destination its whole table again'],
  ] as const)
    command(parent, name, description, `destinations ${name} shop crm`)
      .argument('<pipeline>')
      .argument('<destination>')
      .option('--json', 'print JSON')
      .action(lazily(load, name));
}

export function addAutomationCommands(program: Command): void {
  const watch = command(
    program,
    'watch',
    'Run a pipeline on each file that arrives in a folder, until stopped',
    'watch incidents ./drops',
  )
    .argument('<pipeline>')
    .argument('<folder>', 'its files are never moved, changed or deleted');
  addReadOptions(watch).action(lazily(() => import('../commands/watch.js'), 'watch'));

  command(program, 'stream', "Consume a pipeline's Kafka topic until stopped", 'stream covid_risk')
    .argument('<pipeline>')
    .option('--stop', 'stop a stream that was started elsewhere, or whose command was killed')
    .action(lazily(() => import('../commands/stream.js'), 'stream'));

  const produce = command(
    program,
    'produce',
    "Send a file's rows to a pipeline's Kafka topic",
    'produce covid_risk us-counties.csv --rate 1000',
  )
    .argument('<pipeline>')
    .argument('<file>', 'a file, folder or URL, in any format that a run reads')
    .option('--rate <count>', 'messages per second (default: as fast as the brokers accept them)', wholeNumber(1));
  addReadOptions(produce).action(lazily(() => import('../commands/produce.js'), 'produce'));

  addScheduleCommands(program);
  addDestinationCommands(program);

  command(program, 'alerts', 'List alerts, newest first', 'alerts covid_risk')
    .argument('[pipeline]')
    .option('--limit <count>', 'how many alerts to list', wholeNumber(1), 20)
    .option('--json', 'print JSON')
    .action(lazily(() => import('../commands/alerts.js'), 'alerts'));
}
