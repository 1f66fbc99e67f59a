import { createCipheriv, createDecipheriv, randomBytes, randomUUID } from 'node:crypto';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import type { Storage } from '../../platform/storage/storage.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { credentialsIn, maskFromNowOn } from '../../platform/support/urls.js';

// A URL that is given to a run may hold a credential, which must reach the worker but not the run's record. So the URL
// waits encrypted in the lake's storage, and the record holds only the key. Neither tells anything alone, and the
// encrypted copy is deleted once it has been read.
const SEAL = /#sealed=([\w-]+)\.([\w-]+)$/;
const CIPHER = 'aes-256-ctr';
/** Each key encrypts one URL. */
const NONCE = Buffer.alloc(16);

const storageKey = (id: string): string => `.uploads/${id}.url`;

/** A URL as it may be stored: unchanged, unless it holds a credential. */
export async function sealUrl(storage: Storage, url: string): Promise<string> {
  const credentials = credentialsIn(url);
  if (credentials.length === 0) return url;
  const [id, key] = [randomUUID(), randomBytes(32)];
  await storage.write(storageKey(id), Readable.from([createCipheriv(CIPHER, key, NONCE).update(url)]));
  const shown = url
    .replace(/#.*/s, '')
    .replace(/^(\w+:\/\/)[^/?#]*@/, '$1')
    .replace(/(?<==)[^&]+/g, (value) => (credentials.includes(value) ? '***' : value));
  return `${shown}#sealed=${id}.${key.toString('base64url')}`;
}

export const isSealed = (input: string): boolean => SEAL.test(input);

/** The URL that `sealUrl` was given. Undefined for any other input. */
export async function unsealUrl(storage: Storage, input: string): Promise<string | undefined> {
  const [, id, key] = SEAL.exec(input) ?? [];
  if (!id || !key) return undefined;
  if (!(await storage.list('.uploads')).some((file) => file.key === storageKey(id))) {
    throw new HeadraceError(
      `The credential for ${input.replace(SEAL, '')} was kept only until its run had read it. Give the URL to headrace run again, or put it in the source's files with secret().`,
    );
  }
  const sealed = await buffer(await storage.read(storageKey(id)));
  const url = createDecipheriv(CIPHER, Buffer.from(key, 'base64url'), NONCE).update(sealed).toString();
  maskFromNowOn(url);
  return url;
}

export async function removeSealedUrl(storage: Storage, input: string): Promise<void> {
  const [, id] = SEAL.exec(input) ?? [];
  if (id) await storage.remove(storageKey(id));
}
