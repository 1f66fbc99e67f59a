import { formatCount } from '../engine/platform/support/text.js';
import { BenchHome } from './support/home.js';
import { accidentsFile } from './support/inputs.js';
import { measurementOf, printMeasurement, printRatio, type Measurement } from './support/report.js';
import { inTurns, typical } from './support/turns.js';

const DAY_ROWS = 5000;
const SMALL_HISTORY = 77_000;
const TURNS = 7;
const FIRST_NEW_ID = 100_000_000;

export const dayFile = (day: number): Promise<string> => accidentsFile(DAY_ROWS, FIRST_NEW_ID + day * DAY_ROWS);

/** Retraining is no part of a day's cost, so it is off. */
export async function runDay(home: BenchHome, file: string): Promise<Measurement> {
  return measurementOf(await home.run('accidents', file, '--retrain', 'never'));
}

/** Loads `rows` rows into a new home from a cold start, then runs `days` days on a running stack. */
function historyAndDays(rows: number, days: number): Promise<{ load: Measurement; days: Measurement[] }> {
  return BenchHome.during(async (home) => {
    const load = measurementOf(await home.run('accidents', await accidentsFile(rows)));
    printMeasurement(`${formatCount(rows)} rows from a cold start`, load);
    const files: string[] = [];
    for (let day = 0; day < days; day++) files.push(await dayFile(day));
    const measurements: Measurement[] = [];
    await home.holding('work', async () => {
      for (const file of files) measurements.push(await runDay(home, file));
    });
    return { load, days: measurements };
  });
}

/** Gives the seconds that the history took to load. */
export async function dayOnHistory(rows: number): Promise<number> {
  const [small, large] = [await historyAndDays(SMALL_HISTORY, 5), await historyAndDays(rows, 5)];
  const onSmall = typical(`A day on ${formatCount(SMALL_HISTORY)} rows, the median of 5`, small.days);
  const onLarge = typical(`A day on ${formatCount(rows)} rows, the median of 5`, large.days);
  printRatio('a day on the large history against the small', onLarge / onSmall);
  return large.load.seconds;
}

/** Both sizes get 1 GB for DuckDB. The days come with it, since the full size takes long to load. */
export async function growth(rows: number, fullRows: number): Promise<void> {
  const limit = process.env.HEADRACE_MEMORY_LIMIT;
  process.env.HEADRACE_MEMORY_LIMIT = '1GB';
  const { load } = await historyAndDays(rows, 0);
  const seconds = await dayOnHistory(fullRows);
  printRatio('time per row, large against small', seconds / fullRows / (load.seconds / rows));
  process.env.HEADRACE_MEMORY_LIMIT = limit ?? '';
}

/** The last days of one home take turns with the first of another, so that both meet the same machine. */
export async function manyDays(count: number): Promise<void> {
  const afterDays = (days: number, work: (home: BenchHome) => Promise<void>): Promise<void> =>
    BenchHome.during((home) =>
      home.holding('work', async () => {
        await home.run('accidents', await accidentsFile(SMALL_HISTORY));
        for (let day = 0; day < days; day++) await runDay(home, await dayFile(day));
        await work(home);
      }),
    );
  const before = Math.max(1, count - TURNS);
  await afterDays(before, (old) =>
    afterDays(1, async (young) => {
      const sides = [
        { home: young, daysDone: 1 },
        { home: old, daysDone: before },
      ];
      const [early, late] = await inTurns(sides, TURNS, async ({ home, daysDone }, turn) =>
        runDay(home, await dayFile(daysDone + turn)),
      );
      const first = typical(`Days 2 to ${1 + TURNS}, the median`, early!);
      const last = typical(`Days ${before + 1} to ${before + TURNS}, the median`, late!);
      printRatio('the last days against the early ones', last / first);
    }),
  );
}
