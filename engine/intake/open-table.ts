import { TextFile } from './decode.js';
import { openDelimited } from './delimited-table.js';
import type { Document } from './documents.js';
import { JSON_START, openJson } from './json-table.js';
import { ForeignFileError } from './match-source.js';
import { openParquet } from './parquet-table.js';
import type { IntakeContext, Table } from './table.js';

/** Files that people take for tables, by how they begin. */
const LOOKALIKES: [RegExp, string][] = [
  [/^\s*<(!doctype|html|head|\?xml)/i, 'is a web page or XML, not a table. Download the raw file, or save it as CSV.'],
  [/^version https:\/\/git-lfs/, 'is only a Git LFS pointer. Fetch the file itself with git lfs pull.'],
  [/^%PDF-/, 'is a PDF, not a table. Ask for the data as CSV or xlsx.'],
];

/** Opens a file by what it holds, whatever its name says. */
export async function openTable(document: Document, context: IntakeContext): Promise<Table> {
  const magic = document.start.toString('hex', 0, 4);
  if (magic === '50415231') return openParquet(document, context);
  if (magic === 'd0cf11e0') {
    throw new ForeignFileError(
      `${document.name} is an old or password-protected Excel file. Save it as xlsx without a password, or as CSV.`,
    );
  }
  const text = new TextFile(document, context.settings.encoding, context.session.signal, context.usualEncoding);
  const head = await text.head();
  const opening = document.isSheet ? '' : head.toString('utf8', 0, 1024);
  const lookalike = LOOKALIKES.find(([pattern]) => pattern.test(opening));
  if (lookalike) throw new ForeignFileError(`${document.name} ${lookalike[1]}`);
  const table = await (JSON_START.test(opening) ? openJson : openDelimited)(document, text, head, context);
  return { ...table, encoding: text.legacyEncoding };
}
