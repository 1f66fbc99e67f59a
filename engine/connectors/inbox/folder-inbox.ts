import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { link, stat } from 'node:fs/promises';
import { dirname, join, relative, sep } from 'node:path';
import { Readable } from 'node:stream';
import { listInputs } from '../../parse/inputs.js';
import type { Settings } from '../../platform/settings.js';
import { FolderStorage } from '../../platform/storage/folder.js';
import { inboxFolder } from '../../lake/store/folders.js';
import { codeOf } from '../../platform/support/errors.js';
import type { Inbox, Upload, WaitingFile } from './types.js';

/** An inbox in the home, where users may also drop files by hand. */
export class FolderInbox implements Inbox {
  private readonly files: FolderStorage;

  constructor(settings: Settings, pipeline: string) {
    this.files = new FolderStorage(inboxFolder(settings, pipeline));
  }

  async list(): Promise<WaitingFile[]> {
    const { root } = this.files;
    const paths = existsSync(root) ? await listInputs([root]) : [];
    return paths.map((path) => ({ reference: path, origin: path, isListed: dirname(path) !== root }));
  }

  async stamp(input: string): Promise<string | undefined> {
    const found = input.startsWith(this.files.root + sep) ? await stat(input).catch(() => undefined) : undefined;
    return found && `${found.ino}:${found.size}:${found.mtimeMs}`;
  }

  async archive(input: string, stamp: string, destination: string): Promise<void> {
    if ((await this.stamp(input)) === stamp)
      await this.files.adopt(input, join(destination, relative(this.files.root, input)));
  }

  clear(folder: string): Promise<void> {
    return this.files.removeFolder(folder);
  }

  async receive(name: string, body: AsyncIterable<Buffer>): Promise<Upload> {
    const hidden = `.upload-${randomUUID()}`;
    const path = join(this.files.root, hidden);
    try {
      await this.files.write(hidden, Readable.from(body));
      for (let copy = 1; ; copy++) {
        // The mark goes where it sorts after the first copy, since files are taken by name and the later one wins.
        const freeName = copy === 1 ? name : name.replace(/(\..*)?$/, (ending) => `~${copy}${ending}`);
        try {
          await link(path, join(this.files.root, freeName));
          return { name: freeName, bytes: (await stat(path)).size };
        } catch (error) {
          if (codeOf(error) !== 'EEXIST') throw error;
        }
      }
    } finally {
      await this.files.remove(hidden);
    }
  }
}
