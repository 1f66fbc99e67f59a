import type { Command } from 'commander';
import { command, lazily } from './values.js';

export function addOperationCommands(program: Command): void {
  command(
    program,
    'worker',
    'Run only a worker, against DATABASE_URL, TEMPORAL_ADDRESS and HEADRACE_LAKE',
    'worker',
  ).action(lazily(() => import('../commands/worker.js'), 'worker'));
}
