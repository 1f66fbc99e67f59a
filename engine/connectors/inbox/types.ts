import type { InboxFile } from '../connector.js';

export interface Upload {
  name: string;
  bytes: number;
  /** Of a staged file. */
  id?: string;
}

export interface WaitingFile {
  file: InboxFile;
  /** With its folders, if it was dropped in some. */
  name: string;
  bytes: number;
  arrivedAt: Date;
}

/** An upload that no run sees but the one that names it. That run's record is what makes several arrive together. */
export interface StagedFile {
  id: string;
  file: InboxFile;
  arrivedAt: Date;
}

/** The hidden folder of a run's files that met one fate, or of a file that was removed. */
export type Archive = `${'.done' | '.refused' | '.cancelled' | '.removed'}/${string}`;

/** Where a pipeline's files wait for its next run. */
export interface Inbox {
  /** The waiting files, in the order in which they arrived. */
  list(): Promise<WaitingFile[]>;
  staged(): Promise<StagedFile[]>;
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
  stage(name: string, body: AsyncIterable<Buffer>): Promise<Upload>;
}
