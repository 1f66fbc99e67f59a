import { sourceOf } from '../definition/lookup.js';
import { isReadFromBronze } from '../definition/source.js';
import type { KnownBatch } from '../parse/types.js';
import { IN_USE, inEffectOrder, readLedger, type LedgerEntry } from '../lake/ledger.js';
import { LEDGER } from '../lake/names.js';
import { readStates, sourceWatermark } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { literal } from '../platform/support/sql.js';
import { compareUpserts } from './upsert-changes.js';
import { VersionWriter } from './version-writer.js';

const NAMES_SHOWN = 5;

/** Whether batches that take effect after `entry` have changed or deleted any row that it sent. */
async function isOutdated(context: StepContext, entry: LedgerEntry): Promise<boolean> {
  const { plan, session } = context;
  const source = sourceOf(plan, entry.source);
  const all = inEffectOrder(await readLedger(session, plan.name, `source = ${literal(source.name)} and ${IN_USE}`));
  const later = all.slice(all.findIndex(({ batch }) => batch === entry.batch) + 1);
  const newest = later.at(-1);
  if (!newest || (source.key.length === 0 && source.mode !== 'snapshot')) return false;
  if (source.mode === 'snapshot' && !source.replaceBy)
    return newest.hash !== entry.hash && (newest.part_of === null || newest.part_of !== entry.part_of);
  if (isReadFromBronze(source))
    return (await compareUpserts(context, source, { kept: later, added: [entry], withdrawn: [] })).outdated > 0;
  const log = new VersionWriter(
    context,
    source,
    sourceWatermark((await readStates(context, [LEDGER])).ledger, source.name),
  );
  return log.isUpToDate && (await log.countOutdated(entry)) > 0;
}

/** Tells of the content that a run skipped. Of many files, the last few are named and looked into. */
export async function skippedWarnings(
  context: StepContext,
  skipped: KnownBatch[],
  ledger: LedgerEntry[],
): Promise<string[]> {
  if (skipped.length === 0) return [];
  const shown = skipped.slice(-NAMES_SHOWN);
  const rest = skipped.length > shown.length ? ` and ${skipped.length - shown.length} more` : '';
  const sentences = [
    `Already ingested, so nothing was added from: ${shown.map(({ file }) => file).join(', ')}${rest}.`,
  ];
  const outdated: string[] = [];
  for (const { file, batch } of shown) {
    const entry = ledger.find((candidate) => candidate.batch === batch);
    if (entry && (await isOutdated(context, entry))) outdated.push(file);
  }
  if (outdated.length > 0)
    sentences.push(
      `Rows of ${outdated.join(', ')} have been replaced since. To go back to them, send the file with --again.`,
    );
  else if (shown.some(({ source }) => context.plan.sources.find(({ name }) => name === source)?.mode === 'append'))
    sentences.push('If the same rows really came a second time, send the file with --again.');
  return [sentences.join(' ')];
}
