import type { Session } from '../../platform/duckdb/session.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { literal } from '../../platform/support/sql.js';
import type { TextFile } from './decode.js';
import type { Document } from './documents.js';
import { quoteLongNumbers } from './exact-json.js';
import { jsonDocumentRows } from './json-document.js';
import { checkColumnCount, MAX_COLUMNS, MAX_ROW_BYTES, rowTooLong } from '../limits.js';
import { Spool } from './spool.js';
import { fieldName, type IntakeContext, type Table } from '../table.js';

const IS_OBJECT = `case when json_valid(raw) then json_type(raw) = 'OBJECT' else false end`;

const COMMENTS = '(?:(?:#|//|```)[^\\n]*\\n\\s*)*';

/** An object or an array, perhaps after some lines of comment. */
export const JSON_START = new RegExp(
  String.raw`^\s*${COMMENTS}(\{\s*${COMMENTS}["}]|\[\s*${COMMENTS}([{\]]|\[\s*[{"\d]))`,
);

/** Whether the text is one object to a line, rather than one document on a single line or spread over many. */
function isJsonLines(head: string): boolean {
  const text = head.trimStart();
  const uncommented = text.replace(new RegExp(`^${COMMENTS}`), '');
  const [first = '', second] = uncommented.split(/\s*[\r\n]\s*/, 2);
  const hasMoreLines = /^[#/]/.test(text) || /^[{#/\w]/.test(second ?? '');
  return first.startsWith('{') && !/[[{,:]$/.test(first) && hasMoreLines;
}

async function numberLines(document: Document, text: TextFile, { scratch, settings }: IntakeContext): Promise<Spool> {
  const spool = new Spool(scratch, '\t');
  let line = 0;
  for await (const block of text.blocks()) {
    for (const raw of block
      .toString()
      .replace(/(\r\n?|\n)$/, '')
      .split(/\r\n?|\n/)) {
      line++;
      if (Buffer.byteLength(raw) > MAX_ROW_BYTES) throw rowTooLong(document.name, line);
      // DuckDB cannot read a zero byte. The substitute character keeps the line from being valid JSON.
      const object = raw.trim().replaceAll('\0', '\x1A');
      if (object !== '') spool.addFields(line, [quoteLongNumbers(object, settings.flatten)]);
    }
    await spool.flush();
  }
  return spool;
}

/** Every key that occurs, in the order of their first use. */
async function topLevelPaths(session: Session, lines: string): Promise<string[][]> {
  const keys = await session.all<{ key: string }>(
    `select key from (
       select line, unnest(keys) as key, generate_subscripts(keys, 1) as position
       from (select min(line) as line, json_keys(raw) as keys from ${lines} where ${IS_OBJECT} group by all))
     group by key order by min([line, position]) limit ${MAX_COLUMNS + 1}`,
  );
  return keys.map(({ key }) => [key]);
}

/** The keys that lead to every value that is not an object, at any depth. */
async function leafPaths(session: Session, lines: string): Promise<string[][]> {
  const shapes = await session.all<{ shape: string }>(
    `select json_structure(raw)::varchar as shape from ${lines} where ${IS_OBJECT} group by 1 order by min(line)`,
  );
  const leaves = new Map<string, { path: string[]; hasValue: boolean }>();
  const parents = new Set<string>();
  const walk = (shape: unknown, path: string[]): void => {
    const id = JSON.stringify(path);
    if (typeof shape === 'object' && shape !== null && !Array.isArray(shape)) {
      parents.add(id);
      for (const [key, child] of Object.entries(shape)) walk(child, [...path, key]);
    } else leaves.set(id, { path, hasValue: shape !== 'NULL' || (leaves.get(id)?.hasValue ?? false) });
  };
  for (const { shape } of shapes) walk(JSON.parse(shape), []);
  // A null in the place of an object is no column of its own.
  return [...leaves].flatMap(([id, { path, hasValue }]) =>
    path.length > 0 && (hasValue || !parents.has(id)) ? [path] : [],
  );
}

/** JSON Lines, or the objects in a JSON array. Keys are columns. Nested values stay JSON text, unless flattened. */
export async function openJson(
  document: Document,
  text: TextFile,
  head: Buffer,
  context: IntakeContext,
): Promise<Table> {
  const { session, settings } = context;
  const { spool, warnings } = isJsonLines(head.toString())
    ? { spool: await numberLines(document, text, context), warnings: [] }
    : await jsonDocumentRows(document, text, head.toString('utf8', 0, 1024), context);
  const lines = `(${spool.query('line', ['raw'])})`;
  const paths = await (settings.flatten ? leafPaths : topLevelPaths)(session, lines);
  checkColumnCount(document.name, paths.length);
  if (paths.length === 0) {
    throw new HeadraceError(`${document.name} has no line that is a whole JSON object. Write one object per line.`);
  }

  const pointers = paths.map((path) =>
    literal(path.map((key) => `/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`).join('')),
  );
  const fields = paths.map((_, position) => `fields[${position + 1}] as ${fieldName(position)}`);
  return {
    headers: paths.map((path) => path.join('.')),
    separator: ',',
    async load(parts) {
      await parts.addRows(
        session,
        `select line as _line, ${fields.join(', ')}
         from (select line, json_extract_string(raw, [${pointers.join(', ')}]) as fields from ${lines} where ${IS_OBJECT})`,
      );
      const misshapen = `select line, 'Not a JSON object' as cause, raw,
          'The line is not one whole JSON object. It may have been cut short; fix it and send it again.' as reason
        from ${lines} where not ${IS_OBJECT}`;
      return { misshapen, warnings: [...text.warnings, ...warnings] };
    },
  };
}
