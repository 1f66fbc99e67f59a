import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { sourceOf } from '../definition/lookup.js';
import type { StagedBatch } from '../intake/types.js';
import { addressOf } from '../storage/storage.js';
import { fileLiteral, identifier, literal } from '../support/sql.js';
import { plural } from '../support/text.js';
import { amongBatches, readLedger, type BatchState } from './ledger.js';
import { bronzeName, lakeTable, LEDGER, QUARANTINE } from './names.js';
import { quarantineHeldRows, quarantineRejects } from './quarantine.js';
import { sourceMark, type LedgerState } from './state.js';
import type { StepContext } from './step-context.js';

/** A staged file on its way into bronze. */
export interface Arrival {
  staged: StagedBatch;
  /** The folder or address of its rejects, and of any parts that have not been placed yet. */
  folder: string;
  isSample: boolean;
  situationDate: string;
}

/** The counts that a batch adds to its run. A held file gives no row to silver. */
export function countsOf({ rows, held }: StagedBatch): StagedBatch['rows'] {
  return held ? { read: rows.read, accepted: 0, quarantined: rows.read } : rows;
}

export async function widenBronze({ session, plan }: StepContext, source: string, columns: string[]): Promise<void> {
  const table = lakeTable(plan.name, bronzeName(source));
  const existing = await session.all<{ column_name: string }>(`describe ${table}`);
  for (const column of columns.filter((name) => !existing.some(({ column_name }) => column_name === name))) {
    await session.run(`alter table ${table} add column ${identifier(column)} varchar`);
  }
}

/** Adds the columns that files brought. It is a commit of its own, before the one that adds their rows. */
export async function addBronzeColumns(context: StepContext, arrivals: Arrival[]): Promise<void> {
  for (const { name } of context.plan.sources) {
    const columns = new Set(arrivals.flatMap(({ staged }) => (staged.source === name ? staged.columns : [])));
    if (columns.size > 0) await widenBronze(context, name, [...columns]);
  }
}

/** Only a file in the table's own folder is stored in the catalog by a relative path. */
function partKey(pipeline: string, { source, batch }: StagedBatch, part: string): string {
  return `${pipeline}/${bronzeName(source)}/batch-${batch}-${part}`;
}

/** Moves the staged parts that are still in `folder` to where bronze will have them. */
export async function placeParts({ plan, store }: StepContext, staged: StagedBatch, folder: string): Promise<void> {
  for (const part of staged.parts) {
    if (existsSync(join(folder, part))) await store.storage.adopt(join(folder, part), partKey(plan.name, staged, part));
  }
}

/** Staged Parquet becomes part of the table as it is. */
async function adoptParts(context: StepContext, { staged, folder }: Arrival): Promise<void> {
  const { session, plan, store } = context;
  await placeParts(context, staged, folder);
  for (const part of staged.parts) {
    await session.run(
      `call ducklake_add_data_files('lake', ${literal(bronzeName(staged.source))},
         ${fileLiteral(addressOf(store.storage, partKey(plan.name, staged, part)))},
         schema => ${literal(plan.name)}, allow_missing => true, hive_partitioning => false)`,
    );
  }
}

/** Appends a batch's rows, rejects and ledger entry, and moves `ledger` on. */
export async function appendBatch(context: StepContext, ledger: LedgerState, arrival: Arrival): Promise<void> {
  const { session, plan, runId } = context;
  const { staged, isSample, situationDate, folder } = arrival;
  const table = lakeTable(plan.name, LEDGER);
  await adoptParts(context, arrival);
  if (staged.rejects) await quarantineRejects(context, staged, `${folder}/${staged.rejects}`);
  if (staged.held) await quarantineHeldRows(context, staged);

  const state: BatchState = staged.held ? 'held' : isSample ? 'sample' : 'active';
  const { read, accepted, quarantined } = countsOf(staged);
  const { fingerprint } = sourceOf(plan, staged.source);
  ledger.position += 1;
  const values = [
    staged.batch,
    ledger.position,
    staged.source,
    staged.file,
    staged.hash,
    state,
    situationDate,
    read,
    accepted,
    quarantined,
    runId,
    new Date().toISOString(),
    JSON.stringify(staged.reading),
    fingerprint,
  ];
  await session.run(`insert into ${table} values (${values.map(literal).join(', ')})`);
  if (staged.held) return;
  ledger.sources[staged.source] = { fingerprint, ...sourceMark(ledger, staged.source), position: ledger.position };
  if (accepted > 0) ledger.holds = isSample ? 'sample' : 'real';
}

/** Takes batches out of use. Their rows stay in bronze, and silver is rebuilt without them. */
export async function withdrawBatches(
  { session, plan }: StepContext,
  ledger: LedgerState,
  batches: number[],
): Promise<void> {
  const entries = await readLedger(session, plan.name, `${amongBatches('batch', batches)} and state <> 'withdrawn'`);
  if (entries.length === 0) return;
  await session.run(
    `update ${lakeTable(plan.name, LEDGER)} set state = 'withdrawn' where ${amongBatches('batch', batches)}`,
  );
  for (const { source, state } of entries) {
    const mark = sourceMark(ledger, source);
    if (state !== 'held') ledger.sources[source] = { ...mark, epoch: mark.epoch + 1 };
  }
}

/** Removes generated rows from bronze too, and gives the notice for the run. */
export async function dropSampleBatches(context: StepContext, ledger: LedgerState): Promise<string> {
  const { session, plan } = context;
  const samples = await readLedger(session, plan.name, `state = 'sample'`);
  const batches = samples.map(({ batch }) => batch);
  await withdrawBatches(context, ledger, batches);
  for (const source of new Set(samples.map((entry) => entry.source))) {
    await session.run(
      `delete from ${lakeTable(plan.name, bronzeName(source))} where ${amongBatches('_batch', batches)}`,
    );
  }
  await session.run(`delete from ${lakeTable(plan.name, QUARANTINE)} where ${amongBatches('batch', batches)}`);
  const rows = samples.reduce((sum, entry) => sum + entry.rows_read, 0);
  return `These are the first real rows of ${plan.name}, so its ${plural(rows, 'generated sample row')} and the models trained on them were dropped.`;
}
