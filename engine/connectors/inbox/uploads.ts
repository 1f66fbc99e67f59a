import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { listInputs, MissingInputError } from '../../parse/inputs.js';
import { isS3, type Storage } from '../../platform/storage/storage.js';
import type { Store } from '../../lake/store/store.js';
import { isUrl } from '../../platform/support/urls.js';
import { sealUrl } from './sealed-urls.js';

const SCHEME = 'lake:';
const UPLOADS = '.uploads';

/** An input that lives in the lake's storage. */
export const storedInput = (key: string): string => SCHEME + key;
export const keyOfInput = (input: string): string | undefined =>
  input.startsWith(SCHEME) ? input.slice(SCHEME.length) : undefined;

export async function isStored(storage: Storage, key: string): Promise<boolean> {
  return (await storage.list(dirname(key))).some((file) => file.key === key);
}

/** Inputs as any worker can reach them: where workers are on other machines, local files go through the lake's storage. */
export async function shareInputs({ storage }: Store, references: string[]): Promise<string[]> {
  const shared: string[] = [];
  for (const given of references) {
    if (isUrl(given) || isS3(given) || !storage.isRemote) {
      shared.push(isUrl(given) ? await sealUrl(storage, given) : given);
      continue;
    }
    for (const input of await listInputs([given])) {
      // The key keeps the whole path, by which a file is known when it comes again.
      const key = join(UPLOADS, randomUUID(), input === given ? 'named' : 'listed', input);
      await storage.write(key, createReadStream(input));
      shared.push(storedInput(key));
    }
  }
  return shared;
}

/** Where a file that `shareInputs` uploaded came from. Undefined for any other input. */
export function uploadedFrom(input: string): { origin: string; isListed: boolean } | undefined {
  const key = keyOfInput(input);
  if (!key) return undefined;
  const [, how, origin = basename(key)] = /^[^/]+\/[^/]+\/(named|listed)(\/.*)$/s.exec(key) ?? [];
  return { origin, isListed: how === 'listed' };
}

export async function removeUpload({ storage }: Store, input: string): Promise<void> {
  const key = keyOfInput(input);
  if (key?.startsWith(UPLOADS)) await storage.remove(key);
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
  if (!(await isStored(storage, key)))
    throw new MissingInputError(`${basename(key)} is no longer kept in the lake's storage. Send it again.`);
  const path = join(scratch, 'fetched', key);
  await mkdir(dirname(path), { recursive: true });
  await pipeline(await storage.read(key), createWriteStream(path), { signal });
  return path;
}
