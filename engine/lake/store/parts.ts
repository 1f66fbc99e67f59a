/** A share of a step's work, which any worker may take. */
export interface Part {
  index: number;
  count: number;
}

/**
 * A step that can be shared is called in three ways. With neither of these it may answer with a number of `parts`;
 * then it is called for each `part`; then once more, to finish from `partsDone`.
 */
export interface Sharing {
  part?: Part;
  partsDone?: number;
}

/** More would only lengthen the workflow's history. */
export const MAX_PARTS = 32;
