// A file's hash says whether it was loaded before, so it is needed before the file is read, and one core computes it. The
// command does that for large files while it compiles the pipeline and the services start.
import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync, statSync } from 'node:fs';

/** SHA-256 hashes of files, each under the `stampOf` that the file had. */
export type Digests = Record<string, string>;

/** Some file systems keep times in steps this long, so a file that changed more recently could change again unnoticed. */
const CLOCK_STEP_MS = 2000;

/** Differs after any change to a file, since no program can set its time of change. */
export function stampOf(path: string): string {
  const { dev, ino, size, ctimeNs } = statSync(path, { bigint: true });
  return [path, dev, ino, size, ctimeNs].join(' ');
}

/** It blocks, so it is for a thread. */
export function digestFile(path: string): Digests {
  const stamp = stampOf(path);
  if (Date.now() - statSync(path).ctimeMs < CLOCK_STEP_MS) return {};
  const [hash, block, file] = [createHash('sha256'), Buffer.allocUnsafe(1 << 20), openSync(path, 'r')];
  try {
    for (let bytes; (bytes = readSync(file, block)) > 0;) hash.update(block.subarray(0, bytes));
  } finally {
    closeSync(file);
  }
  return { [stamp]: hash.digest('hex') };
}
