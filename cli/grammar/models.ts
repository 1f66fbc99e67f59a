import { Argument, type Command } from 'commander';
import { command, lazily, wholeNumber } from './values.js';

export function addModelCommands(program: Command): void {
  command(
    program,
    'models',
    "List a pipeline's model versions, show one's report, or change which is live",
    'models accidents',
    'models accidents show severity',
    'models accidents promote severity 2',
    'models accidents rollback severity',
  )
    .argument('<pipeline>')
    .addArgument(
      new Argument('[action]', 'promote and rollback score all rows again, and publish').choices([
        'show',
        'promote',
        'rollback',
      ]),
    )
    .argument('[model]', 'may be left out where the pipeline has only one')
    .argument('[version]', 'for show and promote (default for show: the live one)', wholeNumber(1))
    .option('--json', 'print JSON')
    .action(lazily(() => import('../commands/models.js'), 'models'));
}
