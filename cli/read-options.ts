import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { sourceOf } from '../engine/definition/lookup.js';
import type { Plan } from '../engine/definition/pipeline.js';
import type { ReadSettings } from '../engine/parse/types.js';
import { isS3 } from '../engine/platform/storage/storage.js';
import { UsageError } from '../engine/platform/support/errors.js';
import { hasSecret } from '../engine/platform/support/secrets.js';
import { credentialsIn, isUrl } from '../engine/platform/support/urls.js';

export type ReadOptions = Omit<ReadSettings, 'maxRejectedShare'> & { maxRejected?: number };

export function readSettingsOf(plan: Plan, options: ReadOptions): ReadSettings {
  const { source, dateOrder, decimalMark, encoding, separator, sheet, maxRejected } = options;
  return {
    source: source && sourceOf(plan, source).name,
    dateOrder,
    decimalMark,
    encoding,
    separator,
    sheet,
    maxRejectedShare: maxRejected,
  };
}

/** An address of any other kind, a connection string or a login. A run would store it as the name of a missing file. */
const NO_PATH = /^[\w+:-]+:\/\/|^[^/]*:[^/]*@|(password|pwd)\s*=/i;

/** The worker has a working folder of its own. No error quotes the argument, which may hold a password. */
export function absoluteInput(reference: string): string {
  if (isUrl(reference)) {
    if (hasSecret(reference) || URL.canParse(reference)) return reference;
    throw new UsageError(
      'A URL is not valid. Check how it is spelled; in a password, write / # and ? as %2F, %23 and %3F.',
    );
  }
  if (isS3(reference)) {
    if (credentialsIn(reference).length === 0 && !/^s3:\/\/[^/]*:/i.test(reference)) return reference;
    throw new UsageError('An s3:// address cannot hold a credential. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.');
  }
  if ((!NO_PATH.test(reference) && credentialsIn(reference).length === 0) || existsSync(reference))
    return resolve(reference);
  throw new UsageError(
    "An argument is no file, folder, http(s) URL or s3:// address. To read a database, give a source database: { url: secret('NAME'), table }, or start with headrace init NAME --from URL.",
  );
}
