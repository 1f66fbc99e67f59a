import { sideOf } from './layout';

function childOf(nodes: usize, node: u32, row: usize): u32 {
  return load<u32>(nodes + 8 * node, 4) + sideOf(load<i32>(nodes + 8 * node), row);
}

/**
 * Adds the `width` values of each row's leaf to `sums`, which has `outputs` doubles a row. `leaves` is room for a number
 * a row. Rows go down a level together: each row's steps must wait for one another, and those of different rows need not.
 */
export function addTree(
  nodes: usize,
  depth: i32,
  values: usize,
  width: usize,
  bins: usize,
  stride: usize,
  rows: usize,
  sums: usize,
  outputs: usize,
  leaves: usize,
): void {
  for (let row: usize = 0; row < rows; row++) store<u32>(leaves + 4 * row, 0);
  for (let level = 0; level < depth; level++) {
    for (let leaf = leaves, row = bins; leaf < leaves + 4 * rows; leaf += 4, row += stride)
      store<u32>(leaf, childOf(nodes, load<u32>(leaf), row));
  }
  for (let row: usize = 0; row < rows; row++) {
    const leaf = values + 4 * width * load<u32>(leaves + 4 * row);
    const sum = sums + 8 * outputs * row;
    let at: usize = 0;
    for (; at + 1 < width; at += 2)
      v128.store(
        sum + 8 * at,
        f64x2.add(v128.load(sum + 8 * at), f64x2.promote_low_f32x4(v128.load64_zero(leaf + 4 * at))),
      );
    if (at < width) store<f64>(sum + 8 * at, load<f64>(sum + 8 * at) + f64(load<f32>(leaf + 4 * at)));
  }
}
