import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { singleFile } from '../../engine/connectors/files/connector.js';
import { stageInput, type StageOptions } from '../../engine/connectors/stage-input.js';
import type { SourcePlan } from '../../engine/definition/source.js';
import { createDuckDb, withSession, type Session } from '../../engine/platform/duckdb/session.js';
import type { Row } from '../../engine/platform/duckdb/values.js';
import { typedRowsSql } from '../../engine/parse/values/typed-rows.js';
import type { ReadSettings, StagedBatch } from '../../engine/parse/types.js';
import { identifiers, literal } from '../../engine/platform/support/sql.js';

const root = mkdtempSync(join(tmpdir(), 'headrace-intake-'));
const database = await createDuckDb();
afterAll(() => {
  database.closeSync();
  rmSync(root, { recursive: true, force: true });
});

export function newFolder(): string {
  return mkdtempSync(join(root, 'folder-'));
}

export function saved(content: string | Buffer, name = 'file.csv'): string {
  const path = join(newFolder(), name);
  writeFileSync(path, content);
  return path;
}

export function withDatabase<T>(work: (session: Session) => Promise<T>, signal?: AbortSignal): Promise<T> {
  return withSession(database, signal, work);
}

export function stageOptions(sources: SourcePlan[], settings: ReadSettings = {}): StageOptions {
  let batch = 0;
  return {
    pipeline: 'shop',
    sources,
    settings,
    situationDate: '2024-05-01',
    folder: newFolder(),
    scratch: newFolder(),
    nextBatch: async () => ++batch,
  };
}

export interface Outcome extends StagedBatch {
  /** The parts, to put after `from`. */
  bronze: string;
  /** The declared columns of the accepted rows, in the file's order. */
  accepted: Row[];
  lines: number[];
  rejected: { line: number; stage: string; cause: string; reason: string; raw: string }[];
}

/** Stages a file or URL, and reads back what the lake would. */
export function stageAll(input: string, sources: SourcePlan[], settings: ReadSettings = {}): Promise<Outcome[]> {
  const options = stageOptions(sources, settings);
  const parquet = (names: string[]): string =>
    `read_parquet([${names.map((name) => literal(join(options.folder, name)))}])`;
  return withDatabase(async (session) => {
    const outcomes: Outcome[] = [];
    for (const batch of await stageInput(session, singleFile, input, options)) {
      if (batch.kind === 'known') continue;
      const source = sources.find(({ name }) => name === batch.source)!;
      const bronze = parquet(batch.parts);
      const typed = batch.parts.length
        ? await session.all(
            `select ${identifiers(source.columns.map(({ name }) => name))}, _line
             from (${typedRowsSql(source, batch.reading, bronze)}) where _cause is null order by _line limit 1000`,
          )
        : [];
      const lines = typed.map((row) => Number(row._line));
      for (const row of typed) delete row._line;
      const rejected = batch.rejects
        ? await session.all<Outcome['rejected'][0]>(`from ${parquet([batch.rejects])}`)
        : [];
      outcomes.push({ ...batch, bronze, accepted: typed, lines, rejected });
    }
    return outcomes;
  });
}

export async function read(
  content: string | Buffer,
  source: SourcePlan,
  settings: ReadSettings = {},
): Promise<Outcome> {
  return (await stageAll(saved(content), [source], settings))[0]!;
}
