// A machine's speed drifts, so the sides of a comparison take turns.
import { print } from '../../cli/output/terminal.js';
import { median, printMeasurement, type Measurement } from './report.js';

/** What `measure` gave for each side in each round. */
export async function inTurns<Side, T>(
  sides: Side[],
  rounds: number,
  measure: (side: Side, round: number) => Promise<T>,
): Promise<T[][]> {
  const results = sides.map((): T[] => []);
  for (let round = 0; round < rounds; round++)
    for (const [index, side] of sides.entries()) results[index]!.push(await measure(side, round));
  return results;
}

/** Prints the measurement whose time is the median, and gives that time. */
export function typical(name: string, measurements: Measurement[]): number {
  const seconds = median(measurements.map((each) => each.seconds));
  printMeasurement(
    name,
    measurements.find((each) => each.seconds === seconds)!,
  );
  return seconds;
}

/** Prints the median of the rounds' ratios, and their range, which shows how far to trust it. */
export function printRatioOfRounds(what: string, these: number[], those: number[]): void {
  const ratios = these.map((value, round) => value / those[round]!);
  const [least, middle, most] = [Math.min(...ratios), median(ratios), Math.max(...ratios)].map((ratio) =>
    ratio.toFixed(2),
  );
  print(`=> ${what}: ${middle}, from ${least} to ${most} in ${ratios.length} rounds`);
}
