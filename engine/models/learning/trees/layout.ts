// kernels/layout.ts has the same constants, and says what they mean.
const DRAW_BITS = 3;
export const SLOT = 261;
export const RESIDUAL_CELL = 32;

export const entryOf = (row: number, draws: number): number =>
  (row << DRAW_BITS) | Math.min(draws, (1 << DRAW_BITS) - 1);
