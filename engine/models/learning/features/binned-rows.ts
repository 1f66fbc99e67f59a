/** Rows of one byte a feature, one row after another, so that a row costs one fetch from memory. */
export interface BinnedRows {
  bins: Uint8Array;
  rows: number;
  /** Bytes from one row to the next. */
  stride: number;
}

export function sliceRows({ bins, stride }: BinnedRows, start: number, end: number): BinnedRows {
  return { bins: bins.subarray(start * stride, end * stride), rows: end - start, stride };
}
