import type { LedgerState } from '../../lake/state.js';
import type { LastRecords, Offsets } from './topic-reader.js';

/** How far a topic has been read. */
export interface TopicPosition {
  offsets: Offsets;
  lastRecords: LastRecords;
}

/** A stream's totals. They are part of the ledger's state, and so commit with the rows that they count. */
export interface StreamTotals {
  messages: number;
  quarantined: number;
  lost: number;
  /** The ledger position up to which micro-batches have been merged together. */
  foldedTo: number;
}

/** Offsets mean nothing on another cluster, so its id is part of the name. */
export const positionName = (clusterId: string, topic: string): string => `${clusterId}/${topic}`;

export function topicPosition({ positions }: LedgerState, name: string): TopicPosition {
  return (positions?.[name] as TopicPosition | undefined) ?? { offsets: {}, lastRecords: {} };
}

/** The stream's totals inside `ledger`. Changing them changes the ledger's state. */
export function streamTotalsOf(ledger: LedgerState & { stream?: StreamTotals }): StreamTotals {
  return (ledger.stream ??= { messages: 0, quarantined: 0, lost: 0, foldedTo: 0 });
}
