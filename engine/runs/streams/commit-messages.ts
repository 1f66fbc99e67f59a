import { isDeepStrictEqual } from 'node:util';
import { raiseAlert } from '../alerts/alerts.js';
import { hasSampleMessages, kafkaConnector, truncations } from '../../connectors/kafka/connector.js';
import { MESSAGE_FAULTS } from '../../connectors/kafka/decode-message.js';
import {
  streamTotalsOf,
  topicPosition,
  type StreamTotals,
  type TopicPosition,
} from '../../connectors/kafka/position.js';
import type { LastRecords, Message, Offsets } from '../../connectors/kafka/topic-reader.js';
import { stageInput } from '../../connectors/stage-input.js';
import { sourceOf } from '../../definition/lookup.js';
import type { PositionChange, StagedBatch } from '../../parse/types.js';
import type { Arrival } from '../../bronze/bronze.js';
import { nextBatchNumber } from '../../lake/ledger.js';
import { editLedger, movePosition, type LedgerState } from '../../lake/state.js';
import type { StepContext } from '../../lake/step-context.js';
import { mergeBatches } from '../../bronze/merge.js';
import { admitsSample } from '../../bronze/sample-rule.js';
import { readErasures } from '../../lake/store/erasures.js';
import { stagingFolder } from '../../lake/store/folders.js';
import { today } from '../../platform/support/dates.js';

/** One read of a topic. */
export interface TopicRead {
  /** See `positionName`. */
  name: string;
  from: Offsets;
  to: Offsets;
  messages: Message[];
  lastRecords?: LastRecords;
  /** How many offsets the broker deleted before they were read. */
  lost?: number;
}

export interface Committed {
  offsets: Offsets;
  totals: StreamTotals;
  isReal: boolean;
  /** What a run would have warned of. */
  warnings: string[];
}

async function stageMessages(
  context: StepContext,
  ledger: LedgerState,
  messages: Message[],
  position: PositionChange,
): Promise<Arrival> {
  const { store, plan, session, runId } = context;
  const { topic, source, tombstones } = plan.stream!;
  const folder = stagingFolder(store.settings, runId);
  const situationDate = today();
  const batch = await nextBatchNumber(store.database);
  const erasures = await readErasures(store.database, plan.name);
  const stage = async (takesSample: boolean): Promise<Arrival> => {
    const [staged] = (await stageInput(
      session,
      kafkaConnector,
      {
        topic,
        messages,
        before: streamTotalsOf(ledger).messages,
        position,
        takesSample,
        deletesKeys: tombstones === 'delete',
      },
      {
        pipeline: plan.name,
        sources: [sourceOf(plan, source)],
        settings: {},
        situationDate,
        folder,
        scratch: folder,
        erasures,
        nextBatch: () => Promise.resolve(batch),
      },
    )) as [StagedBatch];
    return { staged, folder, isSample: takesSample, situationDate };
  };
  const real = await stage(false);
  const mayBeSample = admitsSample(ledger, [real]) && (await hasSampleMessages(session));
  return mayBeSample ? stage(true) : real;
}

/** A TRUNCATE comes on one partition, so nothing tells which messages of the others it removes. */
async function alertTruncations({ store, plan, session }: StepContext): Promise<void> {
  for (const { line, location } of await truncations(session)) {
    await raiseAlert(store.database, {
      pipeline: plan.name,
      kind: 'stream',
      name: plan.stream!.topic,
      cause: `truncate ${line} ${location}`,
      message: `${location}: ${MESSAGE_FAULTS.truncate[1]}`,
    });
  }
}

/** Commits messages to bronze and quarantine, together with the offsets after them. */
export function commitMessages(context: StepContext, read: TopicRead): Promise<Committed> {
  return editLedger(context, async (ledger) => {
    const { name, messages } = read;
    const stored = topicPosition(ledger, name);
    // An attempt that timed out may still be running, or the last commit may have succeeded though it reported an error.
    if (!isDeepStrictEqual(stored.offsets, read.from)) throw new Error('Another attempt has consumed these offsets');
    const to: TopicPosition = { offsets: read.to, lastRecords: { ...stored.lastRecords, ...read.lastRecords } };
    const position = { name, from: ledger.positions?.[name], to };
    const totals = streamTotalsOf(ledger);
    const warnings: string[] = [];
    if (messages.length === 0) movePosition(ledger, position);
    else {
      const arrival = await stageMessages(context, ledger, messages, position);
      // Before the commit, so that no kill can lose the alert.
      if (arrival.staged.rejects) await alertTruncations(context);
      const report = await mergeBatches(context, ledger, { arrivals: [arrival], countsChanges: false });
      warnings.push(...report.warnings, ...arrival.staged.warnings);
      totals.messages += report.rows.read;
      totals.quarantined += report.rows.quarantined;
    }
    totals.lost += read.lost ?? 0;
    return { offsets: read.to, totals, isReal: ledger.holds === 'real', warnings };
  });
}
