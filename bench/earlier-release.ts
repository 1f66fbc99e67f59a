// This checkout beside an earlier one. Where they can, the two take turns, so that both meet the same machine.
import { cp } from 'node:fs/promises';
import { join } from 'node:path';
import { print } from '../cli/output/terminal.js';
import { PACKAGE_ROOT } from '../engine/platform/support/package-root.js';
import { formatCount } from '../engine/platform/support/text.js';
import { dayFile, runDay } from './daily.js';
import { streamLatencies } from './stream.js';
import { ApiClients, CLIENTS, timeClients } from './support/api-clients.js';
import { whileRunning } from './support/background.js';
import { BenchHome } from './support/home.js';
import { accidentsFile } from './support/inputs.js';
import { runSql } from './support/postgres.js';
import {
  accidentAnswers,
  measurementOf,
  percentile,
  printMeasurement,
  printRatio,
  requireAgreement,
  type Measurement,
} from './support/report.js';
import { inTurns, printRatioOfRounds, typical } from './support/turns.js';

const PIPELINE = 'pipelines/accidents';
const DAYS = 9;
const PAGE_ROUNDS = 5;
const PAGES_EACH = 100;

interface Setup {
  name: string;
  /** The checkout whose code runs. */
  release: string;
  /** The checkout whose `accidents` it runs. */
  pipelineOf: string;
}

interface Side {
  name: string;
  home: BenchHome;
  clients: ApiClients;
}

/** A home with `rows` accidents for each setup. Their stacks and APIs are up during `work`. */
function withSides([setup, ...others]: Setup[], rows: number, work: (sides: Side[]) => Promise<void>): Promise<void> {
  if (!setup) return work([]);
  const { name, release, pipelineOf } = setup;
  return BenchHome.during(async (home) => {
    await cp(join(pipelineOf, PIPELINE), join(home.folder, PIPELINE), { recursive: true });
    const load = measurementOf(await home.run('accidents', await accidentsFile(rows)));
    printMeasurement(`${name}, ${formatCount(rows)} rows from a cold start`, load);
    return whileRunning(home, ['up'], /Dashboard +(\S+)\s/, async ([, address]) => {
      // Otherwise Postgres does this by itself, in the middle of some side's turn.
      await home.holding('storage', (url) => runSql(url, 'vacuum analyze', 'checkpoint'));
      const clients = new ApiClients(address!, 'accidents');
      return withSides(others, rows, (sides) => work([{ name, home, clients }, ...sides])).finally(() =>
        clients.close(),
      );
    });
  }, release);
}

async function compareDays(sides: Side[]): Promise<void> {
  const days = await inTurns(sides, DAYS, async ({ home }, day) => runDay(home, await dayFile(day)));
  const [now, then, shipped] = sides.map(({ name }, index) =>
    typical(`${name}, the median of ${DAYS} days`, days[index]!),
  );
  printRatio("a day, against the earlier release's", now! / then!);
  printRatio("the same, with this checkout's own pipeline", shipped! / then!);
}

async function comparePages(sides: Side[]): Promise<void> {
  const times = await inTurns(sides, 1 + PAGE_ROUNDS, async ({ clients }) => {
    const turnPage = await clients.pageTurner(await clients.largestTable(), 100);
    // The first requests open connections.
    await timeClients(5, turnPage);
    return timeClients(PAGES_EACH, turnPage);
  });
  // In the first round, each API's code is still being compiled and its rows are not yet in memory.
  const p95s = (from: number, to?: number): [number, number] =>
    times.map((rounds) => percentile(rounds.slice(from, to).flat(), 0.95)) as [number, number];
  const [[now, then], [coldNow, coldThen]] = [p95s(1), p95s(0, 1)];
  print(`\nCursor pages of 100 rows, ${CLIENTS} clients, p95: ${now.toFixed(0)} ms against ${then.toFixed(0)} ms`);
  print(`In the first round, which is left out of that: ${coldNow.toFixed(0)} ms against ${coldThen.toFixed(0)} ms`);
  printRatio("a page, against the earlier release's", now / then);
}

/** The pipeline has changed between releases too, so like against like is the earlier one's pipeline on both. */
export function againstRelease(release: string, rows: number): Promise<void> {
  const setups = [
    { name: 'This checkout on the earlier pipeline', release: PACKAGE_ROOT, pipelineOf: release },
    { name: 'The earlier release', release, pipelineOf: release },
    { name: 'This checkout on its own pipeline', release: PACKAGE_ROOT, pipelineOf: PACKAGE_ROOT },
  ];
  return withSides(setups, rows, async (sides) => {
    await compareDays(sides);
    await comparePages(sides.slice(0, 2));
  });
}

/** The whole job from a cold start, each checkout on its own pipeline. It tells what a change to the engine is worth. */
export async function loadAgainstRelease(release: string, rows: number, rounds: number): Promise<void> {
  const file = await accidentsFile(rows);
  const sides = await inTurns([PACKAGE_ROOT, release], rounds, (checkout) =>
    BenchHome.during(async (home) => {
      const load = measurementOf(await home.run('accidents', file));
      return { ...load, answers: await home.holding('storage', accidentAnswers) };
    }, checkout),
  );
  const [now, then] = [sides[0]!, sides[1]!];
  typical(`This checkout, the median of ${rounds}`, now);
  typical(`The other, the median of ${rounds}`, then);
  requireAgreement('the other checkout', now[0]!.answers, then[0]!.answers);
  const compare = (what: string, seconds: (load: Measurement) => number): void =>
    printRatioOfRounds(what, now.map(seconds), then.map(seconds));
  for (const step of Object.keys(now[0]!.steps)) compare(step, ({ steps }) => steps[step] ?? NaN);
  compare("the whole load, against the other's", ({ seconds }) => seconds);
}

export async function streamAgainstRelease(release: string, seconds: number): Promise<void> {
  print('This checkout:');
  const now = percentile(await streamLatencies(seconds), 0.95);
  print('The earlier release:');
  const then = percentile(await streamLatencies(seconds, release), 0.95);
  printRatio("the p95, against the earlier release's", now / then);
}
