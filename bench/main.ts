import { availableParallelism, cpus, totalmem } from 'node:os';
import { Argument, Command } from 'commander';
import { wholeNumber } from '../cli/grammar/values.js';
import { print } from '../cli/output/terminal.js';
import { formatBytes } from '../engine/support/text.js';
import { againstFloor, againstSpark, growth, smallAgainstSpark } from './accidents.js';
import { countiesToParquet, countyYear } from './counties.js';
import { dayOnHistory, manyDays } from './daily.js';
import { BIN, timeProgram } from './support/home.js';
import { INPUT_KIND } from './support/inputs.js';
import { median } from './support/report.js';

interface Sizes {
  rows: number;
  fullRows: number;
  days: number;
}

async function helpTime(): Promise<void> {
  const times: number[] = [];
  for (let round = 0; round < 9; round++) times.push((await timeProgram(process.execPath, [BIN, '--help'])).seconds);
  print(`headrace --help: ${median(times).toFixed(2)} s, the median of 9`);
}

const BENCHMARKS: Record<string, (sizes: Sizes) => Promise<void>> = {
  help: helpTime,
  small: smallAgainstSpark,
  counties: countyYear,
  parquet: countiesToParquet,
  floor: ({ rows }) => againstFloor(rows),
  spark: ({ rows }) => againstSpark(rows),
  growth: ({ rows, fullRows }) => growth(rows, fullRows),
  day: ({ fullRows }) => dayOnHistory(fullRows),
  days: ({ days }) => manyDays(days),
};

await new Command('npm run bench --')
  .description('Runs Headrace and its peers on the same input, checks that their answers agree, and prints ratios.')
  .addArgument(new Argument('[names...]', 'which to run (default: all)').choices(Object.keys(BENCHMARKS)))
  .option('--rows <count>', 'for floor, spark and growth', wholeNumber(1), 2_000_000)
  .option('--full-rows <count>', 'for growth and day', wholeNumber(1), 7_728_394)
  .option('--days <count>', 'for days', wholeNumber(6), 100)
  .action(async (names: string[], sizes: Sizes) => {
    print(
      `${availableParallelism()} cores of ${cpus()[0]?.model}, ${formatBytes(totalmem())}, Node ${process.versions.node}. Large input is ${INPUT_KIND}.`,
    );
    for (const name of names.length > 0 ? names : Object.keys(BENCHMARKS)) {
      print(`\n## ${name}`);
      await BENCHMARKS[name]?.(sizes);
    }
  })
  .parseAsync();
