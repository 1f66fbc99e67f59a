import type { Command } from 'commander';
import { command, lazily, wholeNumber } from './values.js';

export function addOperationCommands(program: Command): void {
  command(
    program,
    'worker',
    'Run only a worker, against DATABASE_URL, TEMPORAL_ADDRESS and HEADRACE_LAKE',
    'worker',
  ).action(lazily(() => import('../commands/worker.js'), 'worker'));

  command(
    program,
    'maintain',
    'Compact small files and expire old snapshots; safe during runs',
    'maintain --keep-days 30',
  )
    .option('--keep-days <days>', 'keep snapshots this long (default: HEADRACE_KEEP_DAYS, or 7)', wholeNumber(0))
    .option('--json', 'print JSON')
    .action(lazily(() => import('../commands/maintain.js'), 'maintain'));

  command(
    program,
    'backup',
    'Write the lake, published tables, models and history to one archive; safe during runs',
    'backup monday.tar',
  )
    .argument('[file]', 'default: headrace-backup-<time>.tar')
    .action(lazily(() => import('../commands/backup.js'), 'backup'));

  command(program, 'restore', 'Restore an archive into an empty home or database', 'restore monday.tar --home restored')
    .argument('<file>')
    .option('--home <folder>', 'the home to restore into (default: HEADRACE_HOME)')
    .action(lazily(() => import('../commands/backup.js'), 'restore'));

  command(
    program,
    'replay',
    "Replay a run's history against this release's workflow code",
    'replay last --save history.json',
    'replay history.json',
  )
    .argument('<run>', 'a run\'s id, "last", or a saved history')
    .option('--save <file>', 'also write the history as JSON')
    .action(lazily(() => import('../commands/replay.js'), 'replay'));

  command(program, 'doctor', 'Check services, versions, disk, ports and settings, and say what to do', 'doctor')
    .option('--json', 'print JSON')
    .action(lazily(() => import('../commands/doctor.js'), 'doctor'));
}
