import type { InboxFile } from '../connector.js';

export interface Upload {
  name: string;
  bytes: number;
}

/** The hidden folder of a run's files that met one fate. */
export type Archive = `${'.done' | '.refused' | '.cancelled'}/${string}`;

/** Where a pipeline's files wait for its next run. */
export interface Inbox {
  /** The waiting files, in the order in which they arrived. */
  list(): Promise<InboxFile[]>;
  /** Whether the file still waits, and is as it was listed. */
  isWaiting(file: InboxFile): Promise<boolean>;
  /** Moves a file to `to` if it still waits, or else if it lies in one of `from`. */
  archive(file: InboxFile, to: Archive, from?: Archive[]): Promise<void>;
  /** The reference that a file has in an archive. */
  archived(file: InboxFile, archive: Archive): string;
  /** Deletes a folder of archived files, or with '' the whole inbox. */
  clear(folder: string): Promise<void>;
  /** A run sees the file only once it is whole, and it never replaces one that is waiting. */
  receive(name: string, body: AsyncIterable<Buffer>): Promise<Upload>;
}
