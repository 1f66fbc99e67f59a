import { groups, ratio } from './rows.js';

const stratumOf = ({ source, year }) => `${source} ${year}`;
const seriousOf = (accidents) => accidents.filter(({ severity }) => severity >= 3).length;

/** Compares some accidents with all those of their sources and years. The interval's ends are found by bisection. */
export function standardiser(accidents) {
  const strata = new Map(groups(accidents, stratumOf).map(([key, rows]) => [key, [rows.length, seriousOf(rows)]]));
  return (members) => {
    const [n, observed] = [members.length, seriousOf(members)];
    let [expected, variance] = [0, 0];
    for (const [key, { length: inside }] of groups(members, stratumOf)) {
      const [all, serious] = strata.get(key);
      expected += (inside * serious) / all;
      if (all > 1) variance += (inside * (all - inside) * serious * (all - serious)) / (all * all * (all - 1));
    }
    const isPlausible = (mean) =>
      (observed - mean) ** 2 <= (1.96 ** 2 * variance * mean * (n - mean)) / (expected * (n - expected));
    const edge = (inside, outside) => {
      for (let step = 0; step < 60; step++) {
        const middle = (inside + outside) / 2;
        if (isPlausible(middle)) inside = middle;
        else outside = middle;
      }
      return variance > 0 ? inside / expected : null;
    };
    return {
      expected_serious_count: expected,
      serious_ratio: ratio(observed, expected),
      serious_ratio_low: edge(observed, 0),
      serious_ratio_high: edge(observed, n),
    };
  };
}
