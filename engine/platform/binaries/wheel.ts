import { execFile } from 'node:child_process';
import { createWriteStream } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import yauzl from 'yauzl';
import { codeOf } from '../support/errors.js';
import { WHEEL_HASHES } from './pins.js';
import { verified } from './provision.js';

const PIP_COMMANDS = [['pip'], ['pip3'], ['python3', '-m', 'pip']] as const;

async function pipDownload(requirement: string, folder: string): Promise<void> {
  const download = ['download', '--quiet', '--no-deps', '--only-binary', ':all:', '--dest', folder, requirement];
  for (const [command, ...prefix] of PIP_COMMANDS) {
    try {
      await promisify(execFile)(command, [...prefix, ...download]);
      return;
    } catch (error) {
      if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'EACCES') throw error;
    }
  }
  throw new Error('pip is not installed');
}

function extract(archive: string, fileName: string, target: string): Promise<void> {
  return new Promise((resolve, reject) => {
    yauzl.open(archive, { lazyEntries: true }, (error, zip) => {
      if (error) return reject(error);
      zip.on('error', reject).on('end', () => reject(new Error(`${basename(archive)} holds no ${fileName}`)));
      zip.on('entry', (entry: yauzl.Entry) => {
        if (!entry.fileName.endsWith(`/${fileName}`)) return zip.readEntry();
        zip.openReadStream(entry, (streamError, stream) => {
          zip.close();
          if (streamError) reject(streamError);
          else pipeline(stream, createWriteStream(target, { mode: 0o755 })).then(resolve, reject);
        });
      });
      zip.readEntry();
    });
  });
}

/** Fetches a pinned wheel with the user's own pip and unpacks one file of it into `scratch`. No Python code runs. */
export async function fileFromWheel(name: string, version: string, fileName: string, scratch: string): Promise<string> {
  const expected = WHEEL_HASHES[name]?.[`${process.platform}-${process.arch}`];
  if (!expected) throw new Error(`there is no ${name} wheel for ${process.platform} on ${process.arch}`);
  const folder = join(scratch, 'wheel');
  await pipDownload(`${name}==${version}`, folder);
  const wheel = join(folder, (await readdir(folder))[0] ?? '');
  verified(basename(wheel), await readFile(wheel), expected);
  await extract(wheel, fileName, join(scratch, fileName));
  return join(scratch, fileName);
}
