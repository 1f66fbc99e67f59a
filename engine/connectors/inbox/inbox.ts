import type { Store } from '../../lake/store/store.js';
import { UsageError } from '../../platform/support/errors.js';
import type { InboxFile } from '../connector.js';
import { FolderInbox } from './folder-inbox.js';
import { StoredInbox } from './stored-inbox.js';
import type { Inbox, Upload } from './types.js';

export function inboxOf({ settings, storage }: Store, pipeline: string): Inbox {
  return storage.isRemote ? new StoredInbox(storage, pipeline) : new FolderInbox(settings, pipeline);
}

export async function receiveFile(
  store: Store,
  pipeline: string,
  name: string,
  body: AsyncIterable<Buffer>,
  isStaged = false,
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
  const inbox = inboxOf(store, pipeline);
  return isStaged ? inbox.stage(name, nonEmpty()) : inbox.receive(name, nonEmpty());
}

/** No run but the one that named it reads a staged upload, so it is lost if that run fails before reading it. */
export const isStaged = ({ reference }: InboxFile): boolean => reference.includes('/.staged/');
