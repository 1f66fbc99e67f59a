import { createHash } from 'node:crypto';
import type { SourcePlan } from '../definition/source.js';
import { HeadraceError } from '../platform/support/errors.js';
import { chooseSource } from './layout/choose-source.js';
import { fileBlocks } from './formats/decode.js';
import { documentsOf, inputName, type Document } from './formats/documents.js';
import { requireOnlyPage } from './download.js';
import { ForeignFileError } from './layout/match-source.js';
import type { ReadContext, Table } from './table.js';

/** One table found in a file, with the source that it belongs to. */
export interface FoundTable {
  /** The base name, or `archive.zip/member.csv`. */
  file: string;
  hash: string;
  source: SourcePlan;
  table: Table;
  workbook?: string;
}

async function hashOf(document: Document, table: Table, signal: AbortSignal): Promise<string> {
  const hash = createHash('sha256');
  for await (const block of fileBlocks(document.path, signal)) hash.update(block);
  return hash.update(table.outsideContent ?? '').digest('hex');
}

/**
 * The tables in a file or at a URL: one, or each of those in an archive or workbook. A member that is not meant for the
 * pipeline is skipped with a warning. Each table must be loaded before the next is asked for.
 */
export async function* readInput(input: string, context: ReadContext): AsyncGenerator<FoundTable> {
  const foreign: ForeignFileError[] = [];
  let count = 0;
  for await (const document of documentsOf(input, context)) {
    try {
      const { source, table, warning } = await chooseSource(document, context);
      if (warning) context.warn(warning);
      count += 1;
      const { answer } = document;
      yield {
        file: document.name,
        hash: await hashOf(document, table, context.session.signal),
        source,
        table: answer ? { ...table, requireWhole: (rows) => requireOnlyPage(answer, rows) } : table,
        workbook: document.isSheet ? document.location : undefined,
      };
    } catch (error) {
      if (!(error instanceof ForeignFileError)) throw error;
      foreign.push(error);
    }
  }
  if (count === 0) throw foreign[0] ?? new HeadraceError(`${inputName(input)} holds no files with data.`);
  for (const { message } of foreign) context.warn(`Skipped: ${message}`);
}
