import { createHash } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import type { SourcePlan } from '../definition/source.js';
import type { Session } from '../duckdb/session.js';
import { HeadraceError } from '../support/errors.js';
import { heldMessage, isHeld, nulledValueWarnings, valueRejectsSql } from './account.js';
import { decideDateOrder, decideDecimalMark, type BatchRows } from './conventions.js';
import { fileBlocks } from './decode.js';
import { documentsOf, inputName, type Document } from './documents.js';
import { bronzeColumns } from './headers.js';
import { eligibleSources, ForeignFileError, matchSource, unknownColumnWarnings } from './match-source.js';
import { openTable } from './open-table.js';
import { BatchFiles } from './parts.js';
import { preScan } from './pre-scan.js';
import type { IntakeContext, Table } from './table.js';
import { fileColumns, type FileColumn } from './typed-rows.js';
import type { KnownBatch, Reading, ReadSettings, StagedBatch } from './types.js';

export interface StageOptions {
  pipeline: string;
  sources: SourcePlan[];
  settings: ReadSettings;
  situationDate: string;
  /** The local folder where parts and rejects go. */
  folder: string;
  /** For temporary files. The caller deletes it. */
  scratch: string;
  isKnown(hash: string, source: string): Promise<boolean>;
  nextBatch(): Promise<number>;
  progress?(message: string): void;
}

async function hashOf(document: Document, table: Table, signal: AbortSignal): Promise<string> {
  const hash = createHash('sha256');
  for await (const block of fileBlocks(document.path, signal)) hash.update(block);
  return hash.update(table.outsideContent ?? '').digest('hex');
}

/** Decides how the file writes dates and numbers, and finds the columns in which a value may still be wrong. */
async function decideReading(
  batchRows: BatchRows,
  source: SourcePlan,
  { columns, separator }: Pick<Reading, 'columns' | 'separator'>,
  settings: ReadSettings,
): Promise<{ reading: Reading; doubtful: FileColumn[]; warnings: string[] }> {
  const declared = fileColumns(source, columns);
  const { odd, faulty } = await preScan(batchRows.session, batchRows.relation, declared);
  const isNumeric = ({ plan }: FileColumn): boolean => plan.type === 'integer' || plan.type === 'number';
  const isDate = ({ plan }: FileColumn): boolean => plan.type === 'date' || plan.type === 'timestamp';

  const numeric = separator === ';' || odd.some(isNumeric) ? declared.filter(isNumeric) : [];
  const decimalMark = settings.decimalMark ?? (await decideDecimalMark(batchRows, numeric, separator));
  const dates = settings.dateOrder
    ? { order: settings.dateOrder, warnings: [] }
    : await decideDateOrder(batchRows, odd.filter(isDate), source.dateOrder);
  const reading: Reading = {
    version: 1,
    columns,
    separator,
    decimalMark,
    ...(dates.order && { dateOrder: dates.order }),
  };

  const doubtful = declared.filter(
    (column) => odd.includes(column) || faulty.includes(column) || (decimalMark === ',' && isNumeric(column)),
  );
  return { reading, doubtful, warnings: dates.warnings };
}

async function stageTable(
  session: Session,
  table: Table,
  files: BatchFiles,
  { file, source, columns }: { file: string; source: SourcePlan; columns: Reading['columns'] },
  settings: ReadSettings,
): Promise<Pick<StagedBatch, 'reading' | 'parts' | 'rejects' | 'rows' | 'warnings' | 'held'>> {
  const loaded = await table.load(files.writePart);
  const batchRows = { session, file, relation: files.relation };
  const { reading, doubtful, ...decided } = await decideReading(
    batchRows,
    source,
    { columns, separator: table.separator },
    settings,
  );
  const warnings = [
    ...loaded.warnings,
    ...unknownColumnWarnings(file, source, columns),
    ...decided.warnings,
    ...(await nulledValueWarnings(
      batchRows,
      doubtful.filter(({ isStrict }) => !isStrict),
      reading,
    )),
  ];
  const rows = { read: files.rows, accepted: files.rows, quarantined: 0 };
  const staged = { reading, parts: files.parts, rows, warnings };

  const mayReject = source.checks.length > 0 || doubtful.some(({ isStrict }) => isStrict);
  const queries = [
    loaded.misshapen && `select line, 'shape' as stage, cause, reason, raw from (${loaded.misshapen})`,
    mayReject && (await valueRejectsSql(batchRows, source, reading)),
  ].filter(Boolean);
  const rejects =
    queries.length > 0
      ? await files.write(session, 'rejects', `${queries.join(' union all ')} order by line`)
      : undefined;
  if (!rejects?.rows) {
    if (rows.read === 0) warnings.push(`${file} has a header but no rows.`);
    return staged;
  }
  const relation = files.read([rejects.name]);
  const { misshapen } = await session.one<{ misshapen: number }>(
    `select count(*) as misshapen from ${relation} where stage = 'shape'`,
  );
  rows.read += misshapen;
  rows.quarantined = rejects.rows;
  rows.accepted = rows.read - rows.quarantined;
  const maxShare = settings.maxRejectedShare ?? source.maxRejectedShare;
  if (!isHeld(rows, maxShare)) return { ...staged, rejects: rejects.name };
  return { ...staged, rejects: rejects.name, held: await heldMessage(session, file, relation, rows, maxShare) };
}

/** Turns a file or URL into Parquet for bronze: one batch, or one for each table in an archive or workbook. */
export async function stageInput(
  session: Session,
  input: string,
  options: StageOptions,
): Promise<(StagedBatch | KnownBatch)[]> {
  const { pipeline, settings, scratch, folder } = options;
  const sources = eligibleSources(pipeline, options.sources, settings.source);
  const context: IntakeContext = { session, settings, sources, scratch, progress: options.progress };
  await Promise.all([folder, scratch].map((path) => mkdir(path, { recursive: true })));
  const batches: (StagedBatch | KnownBatch)[] = [];
  const written: BatchFiles[] = [];
  const foreign: ForeignFileError[] = [];

  const stageDocument = async (document: Document): Promise<StagedBatch | KnownBatch> => {
    const file = document.name;
    const table = await openTable(document, context);
    const source = matchSource(file, table.headers, pipeline, sources);
    const hash = await hashOf(document, table, session.signal);
    // The ledger cannot know yet of a copy earlier in the same archive.
    const isCopy = batches.some((earlier) => earlier.hash === hash);
    if (isCopy || (await options.isKnown(hash, source.name))) return { kind: 'known', file, hash };

    const batch = await options.nextBatch();
    const columns = bronzeColumns(source.columns, table.headers);
    const files = new BatchFiles(folder, batch, options.situationDate, columns);
    written.push(files);
    const staged = await stageTable(session, table, files, { file, source, columns }, settings);
    return {
      kind: 'staged',
      batch,
      file,
      hash,
      source: source.name,
      columns: columns.map(({ column }) => column),
      ...staged,
    };
  };

  try {
    for await (const document of documentsOf(input, context)) {
      try {
        batches.push(await stageDocument(document));
      } catch (error) {
        if (!(error instanceof ForeignFileError)) throw error;
        foreign.push(error);
      }
    }
  } catch (error) {
    await Promise.all(written.map((files) => files.discard()));
    throw error;
  }
  if (batches.length === 0) throw foreign[0] ?? new HeadraceError(`${inputName(input)} holds no files with data.`);
  batches
    .find((batch) => batch.kind === 'staged')
    ?.warnings.push(...foreign.map(({ message }) => `Skipped: ${message}`));
  return batches;
}
