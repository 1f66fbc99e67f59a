import { crc32 } from 'node:zlib';
import yauzl from 'yauzl';
import { sum } from '../../platform/support/collections.js';
import { codeOf, HeadraceError, messageOf } from '../../platform/support/errors.js';
import { formatCount } from '../../platform/support/text.js';
import { checkSize, MAX_ARCHIVE_MEMBERS } from '../limits.js';

export interface Zip {
  /** The paths of the files inside. */
  members: string[];
  /** Their size when unpacked. */
  bytes: number;
  read(member: string): AsyncIterable<Buffer>;
  close(): void;
}

/** Blames the file for whatever went wrong in unpacking it, except for a full disk and the like. */
export function explainDamage(name: string, error: unknown): unknown {
  const isOurs = error instanceof HeadraceError || codeOf(error) === 'ABORT_ERR';
  if (isOurs || (error instanceof Error && 'syscall' in error)) return error;
  const detail = messageOf(error).split('. ')[0];
  return new HeadraceError(`${name} is damaged or incomplete (${detail}). Download or save it again.`, {
    cause: error,
  });
}

async function listEntries(zip: yauzl.ZipFile, name: string): Promise<Map<string, yauzl.Entry>> {
  if (zip.entryCount > MAX_ARCHIVE_MEMBERS) {
    throw new HeadraceError(
      `${name} holds more than ${formatCount(MAX_ARCHIVE_MEMBERS)} files. Unpack it and send the folder.`,
    );
  }
  const entries = new Map<string, yauzl.Entry>();
  let bytes = 0;
  for await (const entry of zip.eachEntry()) {
    if (entry.fileName.endsWith('/')) continue;
    if (entry.isEncrypted()) throw new HeadraceError(`${name} has a password. Unpack it and send the files.`);
    // yauzl holds each member to the size that it declares.
    checkSize(name, (bytes += entry.uncompressedSize), zip.fileSize);
    let member = entry.fileName;
    for (let copy = 2; entries.has(member); copy++) member = `${entry.fileName} (${copy})`;
    entries.set(member, entry);
  }
  return entries;
}

export async function openZip(path: string, name: string): Promise<Zip> {
  let opened: yauzl.ZipFile | undefined;
  try {
    const zip = (opened = await yauzl.openPromise(path, { autoClose: false }));
    const entries = await listEntries(zip, name);
    return {
      members: [...entries.keys()],
      bytes: sum([...entries.values()].map((entry) => entry.uncompressedSize)),
      async *read(member) {
        const entry = entries.get(member);
        if (!entry) throw new Error(`it has no ${member}`);
        let checksum = 0;
        for await (const chunk of (await zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>) {
          checksum = crc32(chunk, checksum);
          yield chunk;
        }
        if (checksum !== entry.crc32) throw new Error(`the checksum of ${member} is wrong`);
      },
      close: () => zip.close(),
    };
  } catch (error) {
    opened?.close();
    throw explainDamage(name, error);
  }
}
