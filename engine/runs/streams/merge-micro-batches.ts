import { kafkaConnector } from '../../connectors/kafka/connector.js';
import { streamTotalsOf } from '../../connectors/kafka/position.js';
import { amongBatches, readLedger, type LedgerEntry } from '../../lake/ledger.js';
import { bronzeName, lakeTable, LEDGER, QUARANTINE } from '../../lake/names.js';
import { editLedger, readStates } from '../../lake/state.js';
import type { StepContext } from '../../lake/step-context.js';
import { recordedOutput } from './output.js';

/** Bounds what one merge rewrites, and so how long the next micro-batch waits for it. */
const MAX_ROWS = 200_000;

/** The stretches of micro-batches that follow each other in the ledger and differ only in their rows. */
function stretchesOf(entries: LedgerEntry[]): LedgerEntry[][] {
  const likeness = ({
    source,
    origin,
    state,
    situation_date: date,
    reading,
    source_fingerprint: rules,
  }: LedgerEntry): string => JSON.stringify([source, origin, state, date, reading, rules]);
  const stretches: LedgerEntry[][] = [];
  let open: { likeness: string; rows: number } | undefined;
  for (const entry of entries) {
    if (entry.connector !== kafkaConnector.name) open = undefined;
    else if (open?.likeness === likeness(entry) && (open.rows += entry.rows_read) <= MAX_ROWS)
      stretches.at(-1)!.push(entry);
    else {
      open = { likeness: likeness(entry), rows: entry.rows_read };
      stretches.push([entry]);
    }
  }
  return stretches.filter((stretch) => stretch.length > 1);
}

/** Gives all the rows to the last batch. Lines count on through a stream, so their order stays what it was. */
async function mergeStretch({ session, plan }: StepContext, stretch: LedgerEntry[]): Promise<void> {
  const batches = stretch.map(({ batch }) => batch);
  const last = stretch.at(-1)!;
  const total = (column: 'rows_read' | 'rows_accepted' | 'rows_quarantined'): string =>
    `${stretch.reduce((sum, entry) => sum + entry[column], 0)} as ${column}`;
  const rewrite = (table: string, column: string, changes: string, kept = 'true'): Promise<number> => {
    const rows = `${lakeTable(plan.name, table)} where ${amongBatches(column, batches)}`;
    return session.run(`
      create or replace temp table _merged as select * replace (${changes}) from ${rows} and ${kept};
      delete from ${rows};
      insert into ${lakeTable(plan.name, table)} from _merged;
      drop table _merged`);
  };
  await rewrite(bronzeName(last.source), '_batch', `${last.batch} as _batch`);
  await rewrite(QUARANTINE, 'batch', `${last.batch} as batch`);
  const totals = [total('rows_read'), total('rows_accepted'), total('rows_quarantined')];
  await rewrite(LEDGER, 'batch', totals.join(', '), `batch = ${last.batch}`);
}

/** Merges the micro-batches that every reader has taken into a few batches, so that the ledger stays short. */
export async function mergeMicroBatches(context: StepContext): Promise<void> {
  const { store, plan, session } = context;
  const { source, outputTopic } = plan.stream!;
  const readers = plan.tables.filter((table) => table.source === source).map(({ name }) => name);
  const sent = outputTopic ? await recordedOutput(store.database, plan.name) : Infinity;
  await editLedger(context, async (ledger) => {
    const { tables } = await readStates(context, readers);
    const passed = Math.min(sent, ...readers.map((name) => tables[name]?.source?.position ?? 0));
    const state = streamTotalsOf(ledger);
    const entries = await readLedger(session, plan.name, `position > ${state.foldedTo} and position <= ${passed}`);
    for (const stretch of stretchesOf(entries)) await mergeStretch(context, stretch);
    state.foldedTo = Math.max(state.foldedTo, passed);
  });
}
