import { mkdir } from 'node:fs/promises';
import type { SourcePlan } from '../definition/source.js';
import { fileColumns } from '../parse/values/typed-rows.js';
import type { Session } from '../platform/duckdb/session.js';
import { erasuresOf, type Erasure } from '../parse/erased-rows.js';
import { eligibleSources } from '../parse/layout/match-source.js';
import { BatchFiles } from '../parse/parts.js';
import { stagedColumns, stageRows } from '../parse/stage.js';
import type { BatchIdentity, KnownBatch, ReadSettings, StagedBatch } from '../parse/types.js';
import type { Connector } from './connector.js';
import { requireSheetsToAgree, type StagedSheet } from './sheet-conflicts.js';

export interface StageOptions {
  pipeline: string;
  sources: SourcePlan[];
  settings: ReadSettings;
  situationDate: string;
  /** The local folder where parts and rejects go. */
  folder: string;
  /** For temporary files. The caller deletes it. */
  scratch: string;
  /**
   * Gives the batch that has loaded this content, if it should be skipped. `earlier` came from the same input.
   * @default skips only copies among those
   */
  knownAs?(identity: BatchIdentity, earlier: StagedBatch[]): number | undefined;
  /** The pipeline's erased keys. @default none */
  erasures?: Erasure[];
  nextBatch(): Promise<number>;
  progress?(message: string): void;
}

const copyAmong = ({ hash }: BatchIdentity, earlier: StagedBatch[]): number | undefined =>
  earlier.find((batch) => batch.hash === hash)?.batch;

/** Turns what a connector gives for one input into Parquet for bronze. If it fails, it leaves no file. */
export async function stageInput<Given>(
  session: Session,
  connector: Connector<Given>,
  input: Given,
  options: StageOptions,
): Promise<(StagedBatch | KnownBatch)[]> {
  const { pipeline, settings, scratch, folder, progress, knownAs = copyAmong } = options;
  const sources = eligibleSources(pipeline, options.sources, settings.source);
  const recalled = (await connector.recall?.(input))?.map((identity) => ({
    kind: 'known' as const,
    ...identity,
    batch: knownAs(identity, []),
  }));
  if (recalled?.every(({ batch }) => batch !== undefined)) return recalled;
  const warnings: string[] = [];
  const context = {
    session,
    pipeline,
    settings,
    sources,
    scratch,
    progress,
    warn: (message: string) => void warnings.push(message),
  };
  await Promise.all([folder, scratch].map((path) => mkdir(path, { recursive: true })));
  const batches: (StagedBatch | KnownBatch)[] = [];
  const staged = (): StagedBatch[] => batches.filter((batch) => batch.kind === 'staged');
  const written: BatchFiles[] = [];
  const sheets: StagedSheet[] = [];
  const { isLog } = connector;
  try {
    for await (const { source, table, position, situationDate, workbook, ...rest } of connector.extract(
      input,
      context,
    )) {
      const identity = { ...rest, source: source.name };
      // A connector that keeps a position gives only what is new.
      const known = position ? undefined : knownAs(identity, staged());
      if (known !== undefined) {
        batches.push({ kind: 'known', ...identity, batch: known });
        continue;
      }
      const batch = await options.nextBatch();
      const columns = stagedColumns(source, table);
      const files = new BatchFiles(
        folder,
        batch,
        situationDate ?? options.situationDate,
        columns,
        fileColumns(source, columns),
      );
      written.push(files);
      const erasures = erasuresOf(source, options.erasures ?? []);
      const rows = await stageRows(session, table, files, { file: identity.file, source, settings, isLog, erasures });
      table.requireWhole?.(rows.rows.read);
      batches.push({
        kind: 'staged',
        ...identity,
        ...rows,
        batch,
        connector: connector.name,
        isLog,
        position,
        situationDate,
      });
      if (workbook) sheets.push({ workbook, source, batch: staged().at(-1)!, relation: files.relation });
    }
    await requireSheetsToAgree(session, sheets);
  } catch (error) {
    await Promise.all(written.map((files) => files.discard()));
    throw error;
  }
  staged()[0]?.warnings.push(...warnings);
  return batches;
}
