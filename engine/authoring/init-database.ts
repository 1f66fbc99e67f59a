import { mkdir, writeFile } from 'node:fs/promises';
import { join, relative, resolve } from 'node:path';
import { withDatabase } from '../connectors/database/reader.js';
import { DATABASE_URL_FORMS, databaseKindOf, databasePath, isFileDatabase } from '../definition/connectors/database.js';
import { DEFINITION_FILE } from '../definition/discover.js';
import { NAME_PATTERN } from '../definition/options.js';
import { withMemorySession } from '../platform/duckdb/session.js';
import { plainName } from '../parse/layout/column-names.js';
import { UsageError } from '../platform/support/errors.js';
import { secretHolding } from '../platform/support/secrets.js';
import { identifier } from '../platform/support/sql.js';
import { credentialsIn } from '../platform/support/urls.js';
import { lines, list, property, quoted } from './code-text.js';
import { requireFree } from './init.js';
import { proposeTable, type ProposedColumn, type ProposedTable } from './propose-database.js';
import { sqlKeywords } from './propose.js';
import { editorSettings } from './template.js';

export interface DatabaseInitRequest {
  name: string;
  url: string;
  tables: string[];
  /** The folder to create. */
  folder: string;
}

type NamedTable = ProposedTable & { source: string };

function columnText({ name, type, scale, offset, epoch, aliases }: ProposedColumn): string {
  const settings = [
    scale !== undefined && `scale: ${scale}`,
    offset && `offset: '${offset}'`,
    epoch && `epoch: '${epoch}'`,
    aliases.length > 0 && `aliases: ${list(aliases)}`,
  ].filter(Boolean);
  return `${property(name)}: ${settings.length > 0 ? `{ type: '${type}', ${settings.join(', ')} }` : `'${type}'`},`;
}

function sourceText({ source, table, columns, key, cursor }: NamedTable, url: string): string {
  return `    ${source}: {
      // Only these columns are read.
      columns: {
${lines(8, columns.map(columnText))}
      },
${lines(6, [
  key.length > 0 && `key: ${list(key)},`,
  `database: { url: ${url}, table: ${quoted(table)}${cursor ? `, cursor: ${quoted(cursor)}` : ''} },`,
])}
    },`;
}

function definitionText(name: string, tables: NamedTable[], url: string): string {
  return `import { definePipeline${url.startsWith('secret') ? ', secret' : ''} } from 'headrace';

// After an edit, "headrace plan ${name}" finds mistakes and says what the next run will rebuild.
export default definePipeline({
  // Each source mirrors its table: rows that are deleted there are deleted here.
  sources: {
${tables.map((table) => sourceText(table, url)).join('\n')}
  },

  // Each table is the .sql file of its name. With publish, it is copied to Postgres, in the schema ${name}.
  tables: {
${lines(
  4,
  tables.map(({ source }) => `silver_${source}: { publish: true },`),
)}
  },
});
`;
}

function silverText({ source, columns, key }: NamedTable, keywords: Set<string>): string {
  const sql = (name: string): string => (keywords.has(name) || !NAME_PATTERN.test(name) ? identifier(name) : name);
  return `-- One row per ${key.join(' and ') || 'row of the source'}.
select
${lines(4, [...columns.map(({ name }) => `${sql(name)},`), 'situation_date'])}
from ${sql(source)}
`;
}

function sourceName(table: string, taken: string[]): string {
  const plain = plainName(table.split('.').at(-1)!);
  const base = NAME_PATTERN.test(plain)
    ? plain.replace(/^(?=(batches|quarantine|constructor)$|bronze_|silver_)/, 'db_')
    : 'source';
  let name = base;
  for (let copy = 2; taken.includes(name); copy++) name = `${base}_${copy}`;
  return name;
}

/** Writes a pipeline that mirrors tables of a database. `unsetSecret` is the name under which the user must keep the URL. */
export async function initFromDatabase({ name, url, tables, folder }: DatabaseInitRequest): Promise<{
  tables: NamedTable[];
  files: string[];
  unsetSecret?: string;
}> {
  requireFree({ name, folder });
  const kind = databaseKindOf(url);
  if (!kind) throw new UsageError(`--table reads a database, so --from must be one address: ${DATABASE_URL_FORMS}.`);
  const proposed: NamedTable[] = [];
  for (const table of new Set(tables)) {
    const proposal = await withDatabase(table, { url, table }, undefined, (reader) =>
      proposeTable(reader, kind, table),
    );
    proposed.push({
      ...proposal,
      source: sourceName(
        table,
        proposed.map(({ source }) => source),
      ),
    });
  }

  const isSecret = credentialsIn(url).length > 0;
  const known = isSecret ? secretHolding(url) : undefined;
  const secretName = known ?? `${name.toUpperCase()}_URL`;
  const plainUrl = isFileDatabase(kind) ? `${kind}:${relative(folder, resolve(databasePath(url)))}` : url;
  const keywords = await withMemorySession(sqlKeywords);
  const files = {
    [DEFINITION_FILE]: definitionText(name, proposed, isSecret ? `secret(${quoted(secretName)})` : quoted(plainUrl)),
    ...Object.fromEntries(proposed.map((table) => [`silver_${table.source}.sql`, silverText(table, keywords)])),
    'tsconfig.json': editorSettings(),
  };
  await mkdir(folder, { recursive: true });
  for (const [file, text] of Object.entries(files)) await writeFile(join(folder, file), text, { flag: 'wx' });
  return { tables: proposed, files: Object.keys(files), unsetSecret: isSecret && !known ? secretName : undefined };
}
