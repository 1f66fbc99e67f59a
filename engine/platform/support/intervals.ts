/** The lower and upper end of a 95% confidence interval. */
export type Interval = [low: number, high: number];

/** 95% of a normal distribution lies within this many standard deviations of its mean. */
export const Z_95 = 1.959964;

/** Wilson's interval for a share of `count` rows. Unlike share ± 2 standard errors, it holds up near 0 and 1. */
export function shareInterval(share: number, count: number): Interval {
  const pull = Z_95 ** 2 / count;
  const spread = Math.sqrt(pull * share * (1 - share) + pull ** 2 / 4);
  return [Math.max(0, (share + pull / 2 - spread) / (1 + pull)), Math.min(1, (share + pull / 2 + spread) / (1 + pull))];
}

/** Byar's approximation to the exact interval for a count of independent events (a Poisson count). */
export function countInterval(count: number): Interval {
  const bound = (events: number, z: number): number =>
    events * (1 - 1 / (9 * events) + z / (3 * Math.sqrt(events))) ** 3;
  return [count < 1 ? 0 : bound(count, -Z_95), bound(count + 1, Z_95)];
}
