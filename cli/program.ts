import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, CommanderError } from 'commander';
import { codeOf, HeadraceError, messageOf, UsageError } from '../engine/platform/support/errors.js';
import { PACKAGE_ROOT } from '../engine/platform/support/package-root.js';
import { withoutPasswords } from '../engine/platform/support/urls.js';
import { addAuthoringCommands } from './grammar/authoring.js';
import { addAutomationCommands } from './grammar/automation.js';
import { addDataCommands } from './grammar/data.js';
import { addFileCommands } from './grammar/files.js';
import { addModelCommands } from './grammar/models.js';
import { addOperationCommands } from './grammar/operations.js';
import { addRunCommands } from './grammar/runs.js';
import { addServingCommands } from './grammar/serving.js';
import { note } from './output/terminal.js';
import { refuseIfReadOnly } from './read-only.js';

const { version } = JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8')) as { version: string };

// A reader such as `head` may stop reading early.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') throw error;
});

function createProgram(): Command {
  const program = new Command('headrace')
    .description('Durable lakehouse pipelines: files in; clean tables, models and marts in Postgres out.')
    .version(version)
    .exitOverride()
    .hook('preAction', (_, command) => refuseIfReadOnly(command))
    .showHelpAfterError('Add --help to see the usage and an example.')
    .addHelpText('after', '\nExample:\n  headrace run accidents US_Accidents.csv');
  for (const addCommands of [
    addRunCommands,
    addAutomationCommands,
    addDataCommands,
    addModelCommands,
    addAuthoringCommands,
    addFileCommands,
    addServingCommands,
    addOperationCommands,
  ])
    addCommands(program);
  return program;
}

/** Runs one command line, reports any error, and sets the process's exit code. */
export async function runProgram(args: string[]): Promise<void> {
  try {
    await createProgram().parseAsync(args, { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
    else {
      const hint = error instanceof HeadraceError ? '' : '\nSet HEADRACE_DEBUG=1 to see where this happened.';
      const text = process.env.HEADRACE_DEBUG && error instanceof Error ? String(error.stack) : messageOf(error) + hint;
      note(withoutPasswords(text));
      process.exitCode = error instanceof UsageError ? 2 : 1;
    }
  }
}
