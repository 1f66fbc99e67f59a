import { isDeepStrictEqual } from 'node:util';
import { loadMessages, stageMessages } from '../connectors/kafka/connector.js';
import { MESSAGES_MARK, streamStateOf, type StreamState } from '../connectors/kafka/position.js';
import type { LastRecords, Message, Offsets } from '../connectors/kafka/topic-reader.js';
import { sourceOf } from '../definition/lookup.js';
import { countRows } from '../duckdb/session.js';
import { appendBatch, dropSampleBatches } from '../lake/bronze.js';
import { nextBatchNumber } from '../lake/ledger.js';
import { editLedger } from '../lake/merge.js';
import { lakeTable, QUARANTINE } from '../lake/names.js';
import type { LedgerState } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { stagingFolder } from '../store/folders.js';
import { today } from '../support/dates.js';

/** A step along a topic. */
export interface Advance {
  /** The cluster and topic, as `StreamState.offsets` names them. */
  place: string;
  from: Offsets;
  to: Offsets;
  messages: Message[];
  lastRecords?: LastRecords;
  lost?: number;
}

async function appendMessages(
  context: StepContext,
  ledger: LedgerState,
  advance: Advance,
): Promise<string | undefined> {
  const { store, plan, session, runId } = context;
  const { topic, source } = plan.stream!;
  const state = streamStateOf(ledger);
  await loadMessages(session, advance.messages, state.messages);
  const batch = await nextBatchNumber(store.database);
  const where = { folder: stagingFolder(store.settings, runId), situationDate: today() };
  const job = { session, source: sourceOf(plan, source), topic, batch, ...where };

  // Generated messages are taken only while no real row has been.
  let staged = await stageMessages(job, false);
  const isSample =
    ledger.holds !== 'real' &&
    staged.rows.accepted === 0 &&
    (await countRows(session, '_messages where is_sample')) > 0;
  if (isSample) staged = await stageMessages(job, true);
  const dropsSample = !isSample && staged.rows.accepted > 0 && ledger.holds === 'sample';
  const notice = dropsSample ? await dropSampleBatches(context, ledger) : undefined;

  const hash = `${MESSAGES_MARK}${advance.place} up to ${JSON.stringify(advance.to)}`;
  await appendBatch(context, ledger, { staged: { ...staged, hash }, isSample, ...where });
  if (staged.rows.quarantined > 0)
    await session.run(
      `insert into ${lakeTable(plan.name, QUARANTINE)} by name select ${batch} as batch, * from _rejects`,
    );
  state.messages += staged.rows.read;
  state.quarantined += staged.rows.quarantined;
  return notice;
}

/** Commits messages to bronze and quarantine together with the offsets after them. A notice says that the sample went. */
export function commitMessages(
  context: StepContext,
  advance: Advance,
): Promise<{ state: StreamState; isReal: boolean; notice?: string }> {
  return editLedger(context, async (ledger) => {
    const state = streamStateOf(ledger);
    // An attempt that was given up on may have woken, or the last commit may have gone through though it seemed to fail.
    if (!isDeepStrictEqual(state.offsets[advance.place] ?? {}, advance.from))
      throw new Error('Another attempt has consumed these offsets');
    const notice = advance.messages.length > 0 ? await appendMessages(context, ledger, advance) : undefined;
    state.offsets[advance.place] = advance.to;
    state.lastRecords = {
      ...state.lastRecords,
      [advance.place]: { ...state.lastRecords?.[advance.place], ...advance.lastRecords },
    };
    state.lost += advance.lost ?? 0;
    return { state, isReal: ledger.holds === 'real', notice };
  });
}
