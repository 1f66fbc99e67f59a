import type { StagedBatch } from '../intake/types.js';

/** The column that marks every generated row as such, so that the label survives renaming, splitting and re-saving. */
export const SAMPLE_COLUMN = 'headrace_sample';
export const SAMPLE_LABEL = 'generated';

export function isSampleBatch(batch: StagedBatch): boolean {
  return batch.columns.includes(SAMPLE_COLUMN);
}
