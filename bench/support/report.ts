import { formatSeconds, formatTable, print } from '../../cli/output/terminal.js';
import { Database } from '../../engine/platform/postgres/database.js';
import type { Run } from '../../engine/runs/run.js';
import { formatBytes } from '../../engine/platform/support/text.js';
import type { TimedRun } from './home.js';

export interface Measurement {
  seconds: number;
  /** Seconds by step. */
  steps: Record<string, number>;
  /** Of all processes together. */
  peakBytes?: number;
  /** Of the model, on held-out rows. */
  auc?: number;
}

/** Steps of one kind overlap, so a kind's time runs from its first start to its last end. */
function stepTimes({ steps }: Run): Record<string, number> {
  const kinds = [...new Set(steps.map(({ kind }) => kind))];
  const moments = (kind: string): number[] =>
    steps
      .filter((step) => step.kind === kind)
      .flatMap(({ startedAt, finishedAt }) => [Date.parse(startedAt ?? ''), Date.parse(finishedAt ?? '')]);
  return Object.fromEntries(
    kinds.map((kind) => [kind, (Math.max(...moments(kind)) - Math.min(...moments(kind))) / 1000]),
  );
}

export function measurementOf({ seconds, run, peakBytes }: TimedRun): Measurement {
  const auc = /^version \d+: AUC\D*([\d.]+)/.exec(run.steps.find(({ kind }) => kind === 'train')?.detail ?? '')?.[1];
  return {
    seconds,
    steps: { 'start and stop': seconds - run.seconds, ...stepTimes(run) },
    peakBytes,
    auc: auc ? Number(auc) : undefined,
  };
}

export function printMeasurement(name: string, { seconds, steps, peakBytes, auc }: Measurement): void {
  print(
    `\n${name}: ${formatSeconds(seconds)}${peakBytes ? `, peak memory of all processes ${formatBytes(peakBytes)}` : ''}${auc ? `, held-out AUC ${auc.toFixed(3)}` : ''}`,
  );
  print(formatTable([Object.values(steps).map(formatSeconds)], Object.keys(steps)));
}

export function printRatio(what: string, ratio: number): void {
  print(`=> ${what}: ${ratio.toFixed(2)}`);
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? NaN;
}

export function percentile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1] ?? NaN;
}

/** What the accidents job has published, in a form that two implementations must agree on. */
export async function accidentAnswers(databaseUrl: string): Promise<string> {
  const database = new Database(databaseUrl);
  const answers = await database
    .query(
      `select count(*) as rows, sum(severity)::bigint as severities, round(avg(temperature_c)::numeric, 5) as temperature,
         round(avg(wind_dir_sin)::numeric, 5) as wind,
         (select count(*) from accidents.dm_accidents_by_city) as cities,
         (select max(accident_count) from accidents.dm_weather_accidents) as commonest_weather,
         (select sum(accident_count)::bigint from accidents.dm_accidents_by_infra) as road_features,
         (select sum(accident_count)::bigint from accidents.dm_grave_accidents_weather) as grave,
         (select count(*) from accidents.dm_risk_zones) as zones
       from accidents.gold_final_accidents`,
    )
    .finally(() => database.close());
  return JSON.stringify(answers);
}

export function requireAgreement(peer: string, ours: string, theirs: string): void {
  if (ours !== theirs) throw new Error(`${peer} gives other answers:\n  Headrace ${ours}\n  ${peer} ${theirs}`);
  print(`The answers of ${peer} agree with Headrace's.`);
}
