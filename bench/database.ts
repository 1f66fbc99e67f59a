import { randomUUID } from 'node:crypto';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { formatSeconds, print } from '../cli/output/terminal.js';
import { PACKAGE_ROOT } from '../engine/platform/support/package-root.js';
import { revealUrl, secret } from '../engine/platform/support/secrets.js';
import { formatBytes, formatCount } from '../engine/platform/support/text.js';
import { hasPackage, PYTHON } from './peers/python.js';
import { BenchHome, timeProgram, type Finished } from './support/home.js';
import { childCpuSeconds } from './support/memory.js';
import { writePipeline } from './support/pipelines.js';
import { runSql } from './support/postgres.js';
import { measurementOf, printMeasurement, printRatio, requireAgreement } from './support/report.js';

const DLT_BACKENDS = ['connectorx', 'pyarrow'];
const LOADS = 5;
const POLLS = 5;
const ANSWER = `select concat_ws(' ', count(*), sum(amount)::decimal(38, 2), sum(length(note))) as answer from shop.silver`;

const COLUMNS = {
  id: 'integer',
  customer_id: 'integer',
  status: 'text',
  city: 'text',
  amount: 'decimal',
  weight_kg: 'number',
  is_gift: 'boolean',
  note: 'text',
  ordered_on: 'date',
  updated_at: 'timestamp',
};

const ordersSql = (rows: number): string => `
  create table orders (id bigint primary key, customer_id integer, status text, city text, amount numeric(12, 2),
    weight_kg float8, is_gift boolean, note text, ordered_on date, updated_at timestamptz);
  insert into orders
  select i, abs(hashint4(i)) % 100000, (array['new', 'paid', 'sent', 'returned'])[1 + i % 4], 'City ' || abs(hashint4(i)) % 900,
    abs(hashint4(-i)) % 100000 / 100.0, abs(hashint4(i)) % 5000 / 64.0, i % 7 = 0, case when i % 3 > 0 then md5(i::text) end,
    date '2020-01-01' + i / 2000, timestamptz '2020-01-01Z' + i * interval '43 seconds'
  from generate_series(1, ${rows}) i;
  create index on orders (updated_at)`;

async function withDlt(home: BenchHome, url: string, backend: string): Promise<Finished & { peakBytes: number }> {
  const folder = join(home.folder, backend);
  await mkdir(folder, { recursive: true });
  const args = [join(PACKAGE_ROOT, 'bench/peers/dlt_load.py'), url, folder, backend];
  return home.measurePeer(() =>
    timeProgram(PYTHON, args, { RUNTIME__DLTHUB_TELEMETRY: 'false', DLT_DATA_DIR: folder }, folder),
  );
}

/** Processor time hardly depends on what else the machine is doing. */
async function withCpu<T>(work: () => Promise<T>): Promise<T & { cpu: number }> {
  const before = childCpuSeconds();
  return { ...(await work()), cpu: childCpuSeconds() - before };
}

const timeText = ({ seconds, cpu }: { seconds: number; cpu: number }): string =>
  `${formatSeconds(seconds)}, ${formatSeconds(cpu)} of processor time`;

const usualOf = <T extends { seconds: number }>(rounds: T[]): T =>
  rounds.toSorted((a, b) => a.seconds - b.seconds)[rounds.length >> 1]!;

async function poll(name: string, work: () => Promise<Finished>): Promise<void> {
  const polls = [];
  for (let round = 0; round < POLLS; round++) polls.push(await withCpu(work));
  print(`A run of ${name} that finds nothing, the median of ${POLLS}: ${timeText(usualOf(polls))}`);
}

async function measure(home: BenchHome, url: string, rows: number): Promise<void> {
  const backends = (await hasPackage('dlt, connectorx')) ? DLT_BACKENDS : [];
  const ourLoads = [];
  const theirLoads = backends.map((): (Finished & { peakBytes: number; cpu: number })[] => []);
  // The sides take turns, so that both meet the same machine.
  for (let round = 0; round < LOADS; round++) {
    if (round > 0) await home.headrace('drop', 'shop', '--yes');
    ourLoads.push(await withCpu(() => home.run('shop')));
    for (const [index, backend] of backends.entries()) {
      await rm(join(home.folder, backend), { recursive: true, force: true });
      theirLoads[index]!.push(await withCpu(() => withDlt(home, url, backend)));
    }
  }
  const load = usualOf(ourLoads);
  const measurement = measurementOf(load);
  printMeasurement(`Headrace, ${formatCount(rows)} rows, ${formatSeconds(load.cpu)} of processor time`, measurement);
  await poll('Headrace', () => home.headrace('run', 'shop'));
  if (backends.length === 0) return print('For the comparison, PYTHON needs dlt: see docs/benchmarks.md.');

  const [{ answer }] = JSON.parse((await home.headrace('query', ANSWER, '--json')).stdout) as [{ answer: string }];
  const loads = theirLoads.map(usualOf);
  for (const [index, backend] of backends.entries()) {
    const theirs = loads[index]!;
    print(`\ndlt with ${backend}: ${timeText(theirs)}, peak memory with Postgres ${formatBytes(theirs.peakBytes)}`);
    requireAgreement('dlt', answer, JSON.parse(theirs.stdout) as string);
    await poll('dlt', () => withDlt(home, url, backend));
  }
  const fastest = Math.min(...loads.map(({ seconds }) => seconds));
  printRatio("dlt's fastest backend against Headrace", fastest / load.seconds);
  printRatio('the same without the silver table', fastest / (load.seconds - measurement.steps.clean!));
  printRatio('the same in processor time, with silver', Math.min(...loads.map(({ cpu }) => cpu)) / load.cpu);
}

/** A table of Postgres into a typed table of the lake, and into DuckDB by dlt; then runs that find nothing new. */
export function againstDlt(rows: number): Promise<void> {
  const password = (process.env.BENCH_PASSWORD = randomUUID());
  return BenchHome.during((home) =>
    home.holding('work', async (ownUrl) => {
      const { host } = new URL(ownUrl);
      await runSql(ownUrl, 'create database shop', `create role reader login password '${password}'`);
      const asOwner = Object.assign(new URL(ownUrl), { pathname: '/shop' }).href;
      await runSql(asOwner, ordersSql(rows), 'grant select on orders to reader', 'vacuum analyze orders', 'checkpoint');
      const database = {
        url: `postgresql://reader:${secret('BENCH_PASSWORD')}@${host}/shop`,
        table: 'orders',
        cursor: 'updated_at',
      };
      await writePipeline(
        home,
        'shop',
        { given: { columns: COLUMNS, key: ['id'], database } },
        { silver: 'from given' },
        false,
      );
      await measure(home, revealUrl(database.url), rows);
    }),
  );
}
