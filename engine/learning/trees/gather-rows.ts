// A node's rows lie ever further apart as a tree deepens, and each then costs a wait for memory. Copied side by side
// now and then, they serve the node's subtree from the processor's cache.
import type { BinnedRows } from '../features/binning.js';
import { drawsOf, entryOf, rowOf } from './row-passes.js';

const CACHED_BYTES = 500_000;
const SPARSE_FROM = 3;
const WORD = 4;
const BLOCK = 256;
const TOUCHED = new Uint8Array(BLOCK);

/** Room for gathered rows, for those gathered from them, and so on. A thread grows one tree at a time. */
const rooms: Uint8Array[] = [];

export function isWorthGathering({ bins, rows, stride }: BinnedRows, entries: Int32Array): boolean {
  return bins.length > CACHED_BYTES && stride >= WORD && entries.length * SPARSE_FROM <= rows;
}

/** Asks memory for all of a block's rows at once, which the longer loop that copies them cannot do. */
function touch({ bins, stride }: BinnedRows, block: Int32Array): void {
  for (let index = 0; index < block.length; index++) {
    const from = Math.imul(rowOf(block[index]!), stride);
    TOUCHED[index & (BLOCK - 1)] = bins[from]! | bins[(from + stride - 1) | 0]!;
  }
}

function copy(source: DataView, block: Int32Array, stride: number, target: DataView, start: number): void {
  const lastWord = stride - WORD;
  for (let index = 0, to = start; index < block.length; index++, to = (to + stride) | 0) {
    const from = Math.imul(rowOf(block[index]!), stride);
    for (let at = 0; at < lastWord; at += WORD)
      target.setInt32((to + at) | 0, source.getInt32((from + at) | 0, true), true);
    target.setInt32((to + lastWord) | 0, source.getInt32((from + lastWord) | 0, true), true);
  }
}

/** The rows of `entries`, in their order. They last until the next call with the same `nesting`. */
export function gatherRows(data: BinnedRows, entries: Int32Array, nesting: number): BinnedRows {
  const { bins, stride } = data;
  const bytes = entries.length * stride;
  if ((rooms[nesting]?.length ?? -1) < bytes) rooms[nesting] = new Uint8Array(Math.ceil(bins.length / SPARSE_FROM));
  const room = rooms[nesting]!;
  const [source, target] = [new DataView(bins.buffer, bins.byteOffset, bins.length), new DataView(room.buffer)];
  for (let start = 0; start < entries.length; start += BLOCK) {
    const block = entries.subarray(start, start + BLOCK);
    touch(data, block);
    copy(source, block, stride, target, start * stride);
  }
  return { bins: room.subarray(0, bytes), rows: entries.length, stride };
}

/** Makes `entries` name the rows that were gathered from them. */
export function renumber(entries: Int32Array): void {
  for (let index = 0; index < entries.length; index++) entries[index] = entryOf(index, drawsOf(entries[index]!));
}
