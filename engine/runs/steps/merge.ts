import { runConnector } from '../../connectors/index.js';
import { eraseRows } from '../erasure/erase-rows.js';
import { prepareLayout } from '../../lake/layout.js';
import type { Outcome, StepContext } from '../../lake/step-context.js';
import { labelColumns } from '../../tables/lineage/plan-lineage.js';
import { mayFail } from '../optional-sources.js';
import { recordCounts } from '../lifecycle.js';
import { readRunInputs, recordFates } from '../run-inputs.js';
import type { RunRequest } from '../run.js';
import { isSampleBatch } from '../../definition/samples/label.js';
import { mergeOnce } from '../../bronze/run-merge.js';
import { addressOf } from '../../platform/storage/storage.js';
import { stagingKey } from '../../lake/store/folders.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { formatCount, plural } from '../../platform/support/text.js';
import { readKnownContent } from './known-content.js';

/** Commits what ingest staged, and fails the run if a file was refused or held. The next run publishes the others. */
export async function mergeBronze(context: StepContext, request: RunRequest): Promise<Outcome> {
  const { store, runId } = context;
  const inputs = await readRunInputs(store.database, runId);
  const folder = addressOf(store.storage, stagingKey(runId));
  const found = inputs.flatMap(({ outcome }) => outcome?.batches ?? []);
  // A lone batch is no copy of another, which spares reading the ledger.
  const batches = found.length > 1 ? (await readKnownContent(context, request, inputs)).batchesOf(inputs) : found;
  const arrivals = batches
    .filter((batch) => batch.kind === 'staged')
    .map((staged) => ({
      staged,
      folder,
      isSample: isSampleBatch(staged),
      situationDate: staged.situationDate ?? request.date,
    }));
  const refused = inputs.filter(({ outcome }) => outcome?.refusal).map(({ origin }) => origin);

  await prepareLayout(context);
  const { withdraw, allowDeletes, erase } = request;
  const erased = erase?.length && (await eraseRows(context, erase));
  const report = await mergeOnce(context, {
    arrivals,
    refused,
    withdraw,
    allowDeletes,
    isErasure: erase !== undefined,
    labelColumns: () => labelColumns(context.plan),
    countsChanges: true,
  });
  await recordCounts(store.database, runId, report);

  const problems = new Set<string>();
  const warnings = [...report.warnings];
  for (const input of inputs) {
    const { outcome } = input;
    if (!outcome) continue;
    const held = outcome.batches.map((batch) => (batch.kind === 'staged' ? report.held[batch.batch] : undefined));
    const own = [outcome.refusal, ...held].filter((problem) => problem !== undefined);
    if (own.length > 0 && mayFail(context.plan, request, input))
      warnings.push(...own.map((problem) => `An optional source failed, and keeps its earlier rows. ${problem}`));
    else own.forEach((problem) => problems.add(problem));
    outcome.fate = own.length > 0 ? 'refused' : 'loaded';
  }
  await recordFates(store.database, runId, inputs);
  for (const input of inputs)
    await runConnector(context, request, input.connector).release?.(input, input.outcome?.fate === 'refused');
  if (erased) {
    const detail = `erased ${plural(erased.rows, 'row')}, ${plural(erased.malformedRows, 'malformed row')} and ${plural(erased.alerts, 'alert')}`;
    return { detail, rows: erased.rows, warnings: report.warnings };
  }
  const { accepted, quarantined } = report.rows;
  if (problems.size > 0) {
    const others =
      accepted > 0
        ? [`The ${plural(accepted, 'row')} of the other files are kept, and the next run publishes them.`]
        : [];
    throw new HeadraceError([...problems, ...others, ...warnings].join('\n'));
  }
  const detail =
    arrivals.length === 0
      ? 'nothing new'
      : `${formatCount(accepted)} accepted, ${formatCount(quarantined)} quarantined`;
  return { detail, rows: accepted, warnings };
}
