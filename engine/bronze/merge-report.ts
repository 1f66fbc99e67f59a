import type { RowCounts } from '../parse/types.js';
import type { BatchState } from './batch-states.js';
import type { Arrival } from './bronze.js';
import type { RowChanges } from './row-changes.js';

export interface MergeRequest {
  arrivals: Arrival[];
  /** The origins of the inputs that came with them and could not be read. */
  refused?: string[];
  /** Batches to take out of use. */
  withdraw?: number[];
  allowDeletes?: boolean;
  /** Defers the batches that have not been published, since an erasure's checks only warn. */
  isErasure?: boolean;
  /** The columns that are only the label of a model, as `source.column`. @default none */
  labelColumns?(): Promise<string[]>;
  /** Whether to count changes even where that takes extra queries. */
  countsChanges: boolean;
}

export interface MergeReport {
  rows: RowCounts;
  changes: RowChanges;
  /** Accepted rows that lost to a later row with their key. */
  replacedRows: number;
  /** By batch: why it is held, and what to do. */
  held: Record<number, string>;
  warnings: string[];
  /** The batches that it withdrew, with the states that they had. */
  withdrawn: BatchState[];
}
