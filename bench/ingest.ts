// Times staging a CSV file into a DuckLake against a bare read_csv into the same lake.
// Usage: node dist/bench/ingest.js FILE [ROUNDS]
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { singleFile } from '../engine/connectors/files/connector.js';
import { stageInput } from '../engine/connectors/stage-input.js';
import { DEFAULT_MISSING_WORDS, type ColumnType, type SourcePlan } from '../engine/definition/source.js';
import { withMemorySession, type Session } from '../engine/platform/duckdb/session.js';
import { bronzeColumns } from '../engine/parse/layout/headers.js';
import { identifier, literal } from '../engine/platform/support/sql.js';
import { formatCount } from '../engine/platform/support/text.js';

const TYPES: Record<string, ColumnType> = {
  BIGINT: 'integer',
  DOUBLE: 'number',
  BOOLEAN: 'boolean',
  DATE: 'date',
  TIMESTAMP: 'timestamp',
};

/** Declares every column with the type that DuckDB sees, so that both sides check the same values. */
async function sourceFor(session: Session, file: string): Promise<SourcePlan> {
  const seen = await session.all<{ column_name: string; column_type: string }>(
    `describe from read_csv(${literal(file)})`,
  );
  const names = bronzeColumns(
    [],
    seen.map(({ column_name }) => column_name),
  );
  const columns = names.map(({ header, column }, position) => ({
    name: column,
    type: TYPES[seen[position]!.column_type] ?? 'text',
    required: position === 0,
    aliases: [header],
    missing: [...DEFAULT_MISSING_WORDS],
    offset: 'drop' as const,
  }));
  return {
    name: 'bench',
    columns,
    key: [],
    mode: 'upsert',
    history: false,
    duplicates: 'last',
    onMissingColumn: 'warn',
    onRevisedExport: 'warn',
    header: 'required',
    maxRejectedShare: 1,
    checks: [],
    files: [],
    fingerprint: '',
  };
}

async function ingest(session: Session, file: string, source: SourcePlan, home: string): Promise<number> {
  const folder = join(home, 'staged');
  const [batch] = await stageInput(session, singleFile, file, {
    pipeline: 'bench',
    sources: [source],
    settings: {},
    situationDate: '2024-01-01',
    folder,
    scratch: join(home, 'scratch'),
    nextBatch: () => Promise.resolve(1),
  });
  if (batch?.kind !== 'staged') throw new Error('Nothing was staged.');
  const columns = batch.columns.map((name) => `${identifier(name)} varchar`);
  await session.run(
    `begin; create or replace table lake.bronze (_batch bigint, _line bigint, situation_date date, ${columns.join(', ')})`,
  );
  for (const part of batch.parts) {
    await session.run(`call ducklake_add_data_files('lake', 'bronze', ${literal(join(folder, part))})`);
  }
  await session.run('commit');
  return batch.rows.read;
}

async function timed<T>(work: () => Promise<T>): Promise<[seconds: number, result: T]> {
  const start = performance.now();
  const result = await work();
  return [(performance.now() - start) / 1000, result];
}

async function compare(session: Session, file: string, rounds: number, home: string): Promise<void> {
  await session.load('ducklake');
  await session.run(`attach ${literal(`ducklake:${join(home, 'catalog.db')}`)} as lake (data_inlining_row_limit 0)`);
  const source = await sourceFor(session, file);
  const ratios: number[] = [];
  for (let round = 1; round <= rounds; round++) {
    const [bare] = await timed(() =>
      session.run(`create or replace table lake.bare as from read_csv(${literal(file)})`),
    );
    const [ours, rows] = await timed(() => ingest(session, file, source, home));
    ratios.push(ours / bare);
    console.log(`${formatCount(rows)} rows: bare read_csv ${bare.toFixed(2)} s, Headrace ${ours.toFixed(2)} s`);
  }
  console.log(`Median ratio: ${ratios.sort((a, b) => a - b)[Math.floor(rounds / 2)]!.toFixed(2)}`);
}

const [file, rounds = '3'] = process.argv.slice(2);
if (!file || !/^[1-9]\d*$/.test(rounds)) {
  console.error('Usage: node dist/bench/ingest.js FILE [ROUNDS]');
  process.exit(2);
}
const home = await mkdtemp(join(tmpdir(), 'headrace-bench-'));
try {
  await withMemorySession((session) => compare(session, resolve(file), Number(rounds), home));
} finally {
  await rm(home, { recursive: true, force: true });
}
