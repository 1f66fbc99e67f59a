import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { listInputs } from '../intake/inputs.js';
import type { Store } from '../store/store.js';
import { isUrl } from '../support/urls.js';

const SCHEME = 'lake:';
export const UPLOADS = '.uploads';

/** An input that lives in the lake's storage. */
export const storedInput = (key: string): string => SCHEME + key;
export const keyOfInput = (input: string): string | undefined =>
  input.startsWith(SCHEME) ? input.slice(SCHEME.length) : undefined;

/** Inputs as any worker can reach them: where workers are on other machines, local files go through the lake's storage. */
export async function shareInputs({ storage }: Store, references: string[]): Promise<string[]> {
  if (!storage.isRemote) return references;
  const shared: string[] = [];
  for (const input of await listInputs(references)) {
    const key = `${UPLOADS}/${randomUUID()}/${basename(input)}`;
    if (!isUrl(input)) await storage.write(key, createReadStream(input));
    shared.push(isUrl(input) ? input : storedInput(key));
  }
  return shared;
}

/** A path or URL that intake can read. */
export async function fetchInput(
  { storage }: Store,
  input: string,
  scratch: string,
  signal: AbortSignal,
): Promise<string> {
  const key = keyOfInput(input);
  if (!key) return input;
  const folder = join(scratch, 'fetched');
  await mkdir(folder);
  await pipeline(await storage.read(key), createWriteStream(join(folder, basename(key))), { signal });
  return join(folder, basename(key));
}
