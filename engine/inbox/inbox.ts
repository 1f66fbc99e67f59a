import type { Store } from '../store/store.js';
import { UsageError } from '../support/errors.js';
import { FolderInbox } from './folder-inbox.js';
import { StoredInbox } from './stored-inbox.js';

export interface Upload {
  name: string;
  bytes: number;
}

export interface WaitingFile {
  reference: string;
  /** Stays the same for each upload under one name. */
  origin: string;
  /** It lies in a folder of its own inside the inbox. */
  isListed: boolean;
}

/** Where a pipeline's files wait for its next run. */
export interface Inbox {
  /** The waiting inputs, in the order that a run takes them. */
  list(): Promise<WaitingFile[]>;
  /** Tells one state of a waiting input from a later one. None for an input from elsewhere. */
  stamp(input: string): Promise<string | undefined>;
  /** Moves an input that has been dealt with to a hidden folder, unless it has changed since it was read. */
  archive(input: string, stamp: string, destination: string): Promise<void>;
  /** Deletes a folder of archived files, or with '' the whole inbox. */
  clear(folder: string): Promise<void>;
  /** A run sees the file only once it is whole, and it never replaces one that is waiting. */
  receive(name: string, body: AsyncIterable<Buffer>): Promise<Upload>;
}

export function inboxOf({ settings, storage }: Store, pipeline: string): Inbox {
  return storage.isRemote ? new StoredInbox(storage, pipeline) : new FolderInbox(settings, pipeline);
}

export async function receiveFile(
  store: Store,
  pipeline: string,
  name: string,
  body: AsyncIterable<Buffer>,
): Promise<Upload> {
  // A name that a folder listing would skip must not be taken either: the upload would never be read.
  if (!/^[\p{L}\p{N}][^/\\\p{Cc}]*$/u.test(name) || Buffer.byteLength(name) > 200) {
    throw new UsageError(
      'The name must be a plain file name such as day1.csv: starting with a letter or digit, without slashes, and 200 bytes at most.',
    );
  }
  async function* nonEmpty(): AsyncGenerator<Buffer> {
    let bytes = 0;
    for await (const chunk of body) {
      bytes += chunk.length;
      yield chunk;
    }
    if (bytes === 0) throw new UsageError(`${name} is empty. Send the file's content as the body of the request.`);
  }
  return inboxOf(store, pipeline).receive(name, nonEmpty());
}
