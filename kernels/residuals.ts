/**
 * Writes each row's residual and weight for the class `own`. `odds` has a column of `rows` doubles for each class, and
 * `labels` each row's class. It reads and writes one row beyond an odd count.
 */
export function classResiduals(
  odds: usize,
  classCount: usize,
  own: usize,
  labels: usize,
  rows: usize,
  target: usize,
): void {
  const one = f64x2.splat(1);
  for (let row: usize = 0; row < rows; row += 2) {
    let total = f64x2.splat(0);
    for (let label: usize = 0; label < classCount; label++)
      total = f64x2.add(total, v128.load(odds + 8 * (label * rows + row)));
    const probability = f64x2.div(v128.load(odds + 8 * (own * rows + row)), total);
    const isOwn = v128.and(f64x2.eq(v128.load(labels + 8 * row), f64x2.splat(f64(own))), one);
    const residual = f64x2.sub(isOwn, probability);
    const weight = f64x2.mul(probability, f64x2.sub(one, probability));
    v128.store(target + 16 * row, v128.shuffle<f64>(residual, weight, 0, 2));
    v128.store(target + 16 * row, v128.shuffle<f64>(residual, weight, 1, 3), 16);
  }
}

/** Writes each row's prediction in `current` to `next`, with the value of its leaf as a factor or else added. */
export function stepPredictions(
  current: usize,
  leaves: usize,
  values: usize,
  rows: usize,
  isFactor: bool,
  next: usize,
): void {
  for (let row: usize = 0; row < rows; row++) {
    const before = load<f64>(current + 8 * row);
    const step = f64(load<f32>(values + 4 * load<u32>(leaves + 4 * row)));
    store<f64>(next + 8 * row, isFactor ? before * step : before + step);
  }
}
