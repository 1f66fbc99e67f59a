import { TextFile } from './decode.js';
import { openDelimited } from './delimited-table.js';
import type { Document } from './documents.js';
import { JSON_START, openJson } from './json-table.js';
import { ForeignFileError } from '../layout/match-source.js';
import { openParquet } from './parquet-table.js';
import type { IntakeContext, Table } from '../table.js';

/** Files that people take for tables, by how they begin. */
const LOOKALIKES: [RegExp, string][] = [
  [/^\s*<(!doctype|html|head|\?xml)/i, 'is a web page or XML, not a table. Download the raw file, or save it as CSV.'],
  [/^version https:\/\/git-lfs/, 'is only a Git LFS pointer. Fetch the file itself with git lfs pull.'],
  [/^%PDF-/, 'is a PDF, not a table. Ask for the data as CSV or xlsx.'],
];

/** Opens a file by what it holds, whatever its name says. */
export async function openTable(document: Document, context: IntakeContext): Promise<Table> {
  if (document.start.toString('hex', 0, 4) === '50415231') return openParquet(document, context);
  const text = await TextFile.open(document, context, context.session.signal);
  const head = await text.head();
  const opening = document.isSheet ? '' : head.toString('utf8', 0, 1024);
  const lookalike = LOOKALIKES.find(([pattern]) => pattern.test(opening));
  if (lookalike) throw new ForeignFileError(`${document.name} ${lookalike[1]}`);
  const table = await (JSON_START.test(opening) ? openJson : openDelimited)(document, text, head, context);
  return { ...table, encoding: text.warnings.length > 0 ? text.encoding : undefined };
}
