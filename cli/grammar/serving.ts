import type { Command } from 'commander';
import { command, lazily } from './values.js';

export function addServingCommands(program: Command): void {
  command(
    program,
    'api',
    'Serve the API and the dashboard alone, on the services that DATABASE_URL and TEMPORAL_ADDRESS name',
    'api',
  ).action(lazily(() => import('../commands/api.js'), 'api'));

  command(
    program,
    'bi',
    'Set up a Postgres role that can only read published tables, and print its connection string',
    'bi',
  ).action(lazily(() => import('../commands/bi.js'), 'bi'));

  command(
    program,
    'access',
    'Print settings under which a colleague or CI can plan, diff and query live data, and change nothing',
    'access > reader.env',
  )
    .option('--json', 'print one JSON object')
    .action(lazily(() => import('../commands/access.js'), 'access'));
}
