import type { Difference } from './compare.js';

/** How one copy of some rows compares with what it should hold. */
export type Finding =
  | { status: 'equal' }
  | ({ status: 'different' } & Difference)
  | { status: 'outdated' | 'skipped' | 'unreadable'; reason: string };

export const findingOf = (difference: Difference | undefined): Finding =>
  difference ? { status: 'different', ...difference } : { status: 'equal' };

export const isFault = (finding: Finding | undefined): boolean =>
  finding !== undefined && finding.status !== 'equal' && finding.status !== 'skipped';
