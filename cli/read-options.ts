import { resolve } from 'node:path';
import { sourceOf } from '../engine/definition/lookup.js';
import type { Plan } from '../engine/definition/pipeline.js';
import type { ReadSettings } from '../engine/intake/types.js';
import { isS3 } from '../engine/storage/storage.js';
import { isUrl } from '../engine/support/urls.js';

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

/** The worker has a working folder of its own. */
export function absoluteInput(reference: string): string {
  return isUrl(reference) || isS3(reference) ? reference : resolve(reference);
}
