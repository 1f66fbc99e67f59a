// This checkout beside an earlier one. Where they can, the two take turns, so that both meet the same machine.
import { print } from '../cli/output/terminal.js';
import { formatCount } from '../engine/support/text.js';
import { dayFile, runDay, typical } from './daily.js';
import { streamLatencies } from './stream.js';
import { ApiClients, CLIENTS, timeClients } from './support/api-clients.js';
import { whileRunning } from './support/background.js';
import { BenchHome } from './support/home.js';
import { accidentsFile } from './support/inputs.js';
import { runSql } from './support/postgres.js';
import { measurementOf, percentile, printMeasurement, printRatio } from './support/report.js';

const DAYS = 9;
const PAGE_ROUNDS = 3;
const PAGES_EACH = 100;

interface Side {
  name: string;
  home: BenchHome;
  clients: ApiClients;
}

/** A home with `rows` accidents, whose stack and API are up during `work`. */
function withSide<T>(name: string, rows: number, work: (side: Side) => Promise<T>, release?: string): Promise<T> {
  return BenchHome.during(async (home) => {
    const load = measurementOf(await home.run('accidents', await accidentsFile(rows)));
    printMeasurement(`${name}, ${formatCount(rows)} rows from a cold start`, load);
    return whileRunning(home, ['up'], /Dashboard +(\S+)\s/, async ([, address]) => {
      // Otherwise Postgres does this by itself, in the middle of either side's turn.
      await home.holding('storage', (url) => runSql(url, 'vacuum analyze', 'checkpoint'));
      const clients = new ApiClients(address!, 'accidents');
      return work({ name, home, clients }).finally(() => clients.close());
    });
  }, release);
}

/** What `measure` gave for each side in each round. */
async function inTurns<T>(
  sides: Side[],
  rounds: number,
  measure: (side: Side, round: number) => Promise<T>,
): Promise<T[][]> {
  const results = sides.map((): T[] => []);
  for (let round = 0; round < rounds; round++)
    for (const [index, side] of sides.entries()) results[index]!.push(await measure(side, round));
  return results;
}

async function compareDays(sides: Side[]): Promise<void> {
  const days = await inTurns(sides, DAYS, async ({ home }, day) => runDay(home, await dayFile(day)));
  const [now, then] = sides.map(({ name }, index) => typical(`${name}, the median of ${DAYS} days`, days[index]!));
  printRatio("a day, against the earlier release's", now! / then!);
}

async function comparePages(sides: Side[]): Promise<void> {
  const times = await inTurns(sides, PAGE_ROUNDS, async ({ clients }) => {
    const turnPage = await clients.pageTurner(await clients.largestTable(), 100);
    // The first requests open connections.
    await timeClients(5, turnPage);
    return timeClients(PAGES_EACH, turnPage);
  });
  const [now, then] = times.map((rounds) => percentile(rounds.flat(), 0.95)) as [number, number];
  print(`\nCursor pages of 100 rows, ${CLIENTS} clients, p95: ${now.toFixed(0)} ms against ${then.toFixed(0)} ms`);
  printRatio("a page, against the earlier release's", now / then);
}

export function againstRelease(release: string, rows: number): Promise<void> {
  const compare = (sides: Side[]): Promise<void> => compareDays(sides).then(() => comparePages(sides));
  return withSide('This checkout', rows, (now) =>
    withSide('The earlier release', rows, (then) => compare([now, then]), release),
  );
}

export async function streamAgainstRelease(release: string, seconds: number): Promise<void> {
  print('This checkout:');
  const now = percentile(await streamLatencies(seconds), 0.95);
  print('The earlier release:');
  const then = percentile(await streamLatencies(seconds, release), 0.95);
  printRatio("the p95, against the earlier release's", now / then);
}
