import type { LedgerState } from '../../lake/state.js';
import type { LastRecords, Offsets } from './topic-reader.js';

/** A stream's part of the ledger's state, which commits with the rows that it describes. */
export interface StreamState {
  /** By cluster and topic: offsets mean nothing on another broker. */
  offsets: Record<string, Offsets>;
  /** Likewise. */
  lastRecords?: Record<string, LastRecords>;
  messages: number;
  quarantined: number;
  lost: number;
  /** The ledger position up to which micro-batches have been folded together. */
  foldedTo: number;
}

/** What starts the `hash` of a ledger entry that holds messages, where a file's entry has the hash of its content. */
export const MESSAGES_MARK = 'kafka ';
export const HOLDS_MESSAGES = `starts_with(hash, '${MESSAGES_MARK}')`;

/** The stream's state inside `ledger`. Changing it changes the ledger's. */
export function streamStateOf(ledger: LedgerState & { stream?: StreamState }): StreamState {
  return (ledger.stream ??= { offsets: {}, messages: 0, quarantined: 0, lost: 0, foldedTo: 0 });
}
