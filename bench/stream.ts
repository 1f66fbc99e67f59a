// The covid_risk stream on generated rows and the embedded broker: latency and memory at a steady rate, then a backlog.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Kafka, Message } from 'kafkajs';
import { print } from '../cli/output/terminal.js';
import { readStackFile } from '../cli/stack/protocol.js';
import { kafkaClient } from '../engine/connectors/kafka/client.js';
import { streamOf, type StreamPlan } from '../engine/definition/automation/stream.js';
import { loadPlan } from '../engine/tables/load-plan.js';
import { Database } from '../engine/platform/postgres/database.js';
import { readPublication } from '../engine/lake/store/publication.js';
import { recordedOutput } from '../engine/runs/streams/output.js';
import { produceMessages } from '../engine/runs/streams/produce.js';
import { publishedProgress } from '../engine/runs/streams/progress.js';
import { addDays } from '../engine/platform/support/dates.js';
import { formatBytes, formatCount } from '../engine/platform/support/text.js';
import { describeLatencies, whileRunning } from './support/background.js';
import { BenchHome } from './support/home.js';
import { memoryByProgram } from './support/memory.js';

const COUNTIES = 3000;
const PIPELINE = 'covid_risk';
const RATE = 1000;
/** Rows loaded first, to train the model on. */
const HISTORY = 90_000;

function rowAt(number: number): Record<'date' | 'state' | 'county' | 'cases' | 'deaths', string | number> {
  const [day, county] = [Math.floor(number / COUNTIES), number % COUNTIES];
  const cases = Math.round((day + 10) * 1.003 ** county);
  const place = { state: `State ${county % 50}`, county: `County ${county}` };
  return { date: addDays('2021-01-01', day), ...place, cases, deaths: Math.floor(cases / 90) };
}

function* messagesFrom(first: number, count: number): Generator<Message[]> {
  for (let start = 0; start < count; start += 2000) {
    const rows = Array.from({ length: Math.min(2000, count - start) }, (_, index) => rowAt(first + start + index));
    yield rows.map((row) => ({ key: JSON.stringify([row.date, row.state, row.county]), value: JSON.stringify(row) }));
  }
}

interface Rig {
  home: BenchHome;
  database: Database;
  kafka: Kafka;
  stream: StreamPlan;
}

/** Times the first message of each send, from when it was due until its scored row can be read. */
async function steady({ database, kafka, stream }: Rig, seconds: number): Promise<number[]> {
  const dueAt = new Map<number, number>();
  const latencies: number[] = [];
  const memory: Map<string, number>[] = [];
  let [startedAt, next, isSending] = [0, 0, true];
  const onSent = (count: number): void => {
    startedAt ||= performance.now();
    dueAt.set(HISTORY + next, startedAt + (next * 1000) / RATE);
    next = count;
  };
  const sampling = setInterval(() => isSending && memory.push(memoryByProgram()), seconds * 100);
  const sending = produceMessages(kafka, stream, messagesFrom(HISTORY, seconds * RATE), { rate: RATE, onSent });
  void sending.finally(() => (isSending = false));
  for (; isSending || dueAt.size > 0; await sleep(50)) {
    const visible = await database.query<{ number: number }>(
      `select number from json_to_recordset($1) p(number bigint, date date, state text, county text)
       join covid_risk.risk_predictions using (date, state, county) where predicted_risk_category is not null`,
      [JSON.stringify([...dueAt.keys()].map((number) => ({ number, ...rowAt(number) })))],
    );
    for (const { number } of visible) {
      latencies.push((performance.now() - dueAt.get(number)!) / 1000);
      dueAt.delete(number);
    }
  }
  clearInterval(sampling);
  print(`At ${formatCount(RATE)} a second for ${seconds} s, from produce to Postgres: ${describeLatencies(latencies)}`);
  print('Memory at each tenth of that time:');
  for (const program of new Set(memory.flatMap((sample) => [...sample.keys()])))
    print(`  ${program.padEnd(16)} ${memory.map((sample) => formatBytes(sample.get(program) ?? 0)).join(', ')}`);
  return latencies;
}

/** The clock starts when the command has started the workflow. */
async function drain({ database, stream }: Rig, backlog: number, total: number): Promise<void> {
  const startedAt = performance.now();
  const speed = (): string => `${formatCount(Math.round((backlog * 1000) / (performance.now() - startedAt)))} a second`;
  for (; ; await sleep(100)) {
    const publication = await readPublication(database, PIPELINE);
    const rows = publication?.tables.find(({ name }) => name === stream.table)?.rows ?? 0;
    if (rows > total) throw new Error(`Postgres has ${rows} rows, but only ${total} were sent`);
    if (rows < total) continue;
    print(`A backlog of ${formatCount(backlog)} reaches Postgres at ${speed()}`);
    while ((await recordedOutput(database, PIPELINE)) < publishedProgress(publication)!.position) await sleep(100);
    return print(`and the output topic at ${speed()}`);
  }
}

function withRig<T>(work: (rig: Rig) => Promise<T>, release?: string): Promise<T> {
  const onHome = (home: BenchHome): Promise<T> =>
    home.holding('kafka', () =>
      home.holding('work', async (databaseUrl) => {
        const file = join(home.folder, 'history.jsonl');
        await writeFile(file, Array.from({ length: HISTORY }, (_, number) => JSON.stringify(rowAt(number))).join('\n'));
        await home.run(PIPELINE, file);
        const kafka = kafkaClient({ brokers: [`127.0.0.1:${readStackFile(home.folder).ports.kafka}`] });
        const stream = streamOf(await loadPlan(PIPELINE));
        const database = new Database(databaseUrl);
        return work({ home, database, kafka, stream }).finally(() => database.close());
      }),
    );
  return BenchHome.during(onHome, release);
}

const streamSteadily = (rig: Rig, seconds: number): Promise<number[]> =>
  whileRunning(rig.home, ['stream', PIPELINE], /running/, () => steady(rig, seconds));

/** The seconds from produce to Postgres, at the steady rate. */
export function streamLatencies(seconds: number, release?: string): Promise<number[]> {
  return withRig((rig) => streamSteadily(rig, seconds), release);
}

export function streamAndBacklog(seconds: number, backlog: number): Promise<void> {
  return withRig(async (rig) => {
    await streamSteadily(rig, seconds);
    const stored = HISTORY + seconds * RATE;
    await produceMessages(rig.kafka, rig.stream, messagesFrom(stored, backlog));
    await whileRunning(rig.home, ['stream', PIPELINE], /Streaming/, () => drain(rig, backlog, stored + backlog));
  });
}
