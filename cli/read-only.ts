import type { Command } from 'commander';
import { isReadOnly } from '../engine/platform/settings.js';
import { HeadraceError } from '../engine/platform/support/errors.js';

/** The commands that work under the settings of `headrace access`. One that is not listed here is refused. */
const READERS = 'plan diff lineage query test profile export batches quarantine doctor init sample split'.split(' ');

/** Postgres would refuse too, but late, and in its own words. */
export function refuseIfReadOnly(command: Command): void {
  if (command.parent?.parent) return refuseIfReadOnly(command.parent);
  if (READERS.includes(command.name()) || !isReadOnly()) return;
  throw new HeadraceError(
    `"headrace ${command.name()}" needs the installation's own settings, and these are read-only (HEADRACE_READ_ONLY). Nothing was changed.\n` +
      `These commands work here: ${READERS.join(', ')}.`,
  );
}
