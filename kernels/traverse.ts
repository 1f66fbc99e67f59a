import { sideOf } from './layout';

function childOf(nodes: usize, node: u32, row: usize): u32 {
  return load<u32>(nodes + 8 * node, 4) + sideOf(load<i32>(nodes + 8 * node), row);
}

/**
 * Adds the `width` values of each row's leaf to `sums`, which has `outputs` doubles a row. `leaves` is room for a number
 * a row. Eight rows go down together: each row's steps must wait for one another, and those of different rows need not.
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
  let first: usize = 0;
  for (; first + 8 <= rows; first += 8) {
    const row = bins + first * stride;
    let a: u32 = 0,
      b: u32 = 0,
      c: u32 = 0,
      d: u32 = 0,
      e: u32 = 0,
      f: u32 = 0,
      g: u32 = 0,
      h: u32 = 0;
    for (let level = 0; level < depth; level++) {
      a = childOf(nodes, a, row);
      b = childOf(nodes, b, row + stride);
      c = childOf(nodes, c, row + 2 * stride);
      d = childOf(nodes, d, row + 3 * stride);
      e = childOf(nodes, e, row + 4 * stride);
      f = childOf(nodes, f, row + 5 * stride);
      g = childOf(nodes, g, row + 6 * stride);
      h = childOf(nodes, h, row + 7 * stride);
    }
    v128.store(leaves + 4 * first, i32x4(a, b, c, d));
    v128.store(leaves + 4 * first, i32x4(e, f, g, h), 16);
  }
  for (; first < rows; first++) {
    let node: u32 = 0;
    for (let level = 0; level < depth; level++) node = childOf(nodes, node, bins + first * stride);
    store<u32>(leaves + 4 * first, node);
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
