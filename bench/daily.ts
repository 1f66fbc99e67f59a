import { formatCount } from '../engine/support/text.js';
import { BenchHome } from './support/home.js';
import { accidentsFile } from './support/inputs.js';
import { median, printMeasurement, printRatio, stepTimes, type Measurement } from './support/report.js';

const DAY_ROWS = 5000;
const SMALL_HISTORY = 77_000;
const FIRST_NEW_ID = 100_000_000;

/** Runs `days` days on a running stack that has `history` rows. Retraining is no part of a day's cost, so it is off. */
function runDays(history: number, days: number): Promise<Measurement[]> {
  return BenchHome.during((home) =>
    home.holding('work', async () => {
      const load = await home.run('accidents', await accidentsFile(history));
      printMeasurement(`Loading ${formatCount(history)} rows`, {
        ...load,
        steps: stepTimes(load.run),
        peakBytes: load.workerBytes,
      });
      const measurements: Measurement[] = [];
      for (let day = 0; day < days; day++) {
        const { seconds, run } = await home.run(
          'accidents',
          await accidentsFile(DAY_ROWS, FIRST_NEW_ID + day * DAY_ROWS),
          '--retrain',
          'never',
        );
        measurements.push({ seconds, steps: stepTimes(run) });
      }
      return measurements;
    }),
  );
}

function typical(name: string, days: Measurement[]): number {
  const seconds = median(days.map((day) => day.seconds));
  printMeasurement(
    name,
    days.find((day) => day.seconds === seconds)!,
  );
  return seconds;
}

export async function dayOnHistory(history: number): Promise<void> {
  const small = typical(
    `A day on ${formatCount(SMALL_HISTORY)} rows, the median of 5`,
    await runDays(SMALL_HISTORY, 5),
  );
  const large = typical(`A day on ${formatCount(history)} rows, the median of 5`, await runDays(history, 5));
  printRatio('a day on the large history against the small', large / small);
}

export async function manyDays(count: number): Promise<void> {
  const days = await runDays(SMALL_HISTORY, count);
  const early = typical('Days 1 to 3, the median', days.slice(0, 3));
  printRatio(`day ${count} against day 2`, typical('The last 3 days, the median', days.slice(-3)) / early);
}
