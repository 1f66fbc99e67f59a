import { suggestion } from '../platform/support/text.js';
import type { Compilation } from './compilation.js';
import { describe, type Query } from './query.js';

/** Parses a query that the definition gives as text, or as the name of a `.sql` file. */
export function parseInlineQuery(compilation: Compilation, optionPath: string[], text: string): Promise<Query> {
  return /^\S+\.sql$/.test(text)
    ? compilation.parse(compilation.fileAt(optionPath, text))
    : compilation.parse(compilation.definitionFile, text, optionPath);
}

/** Binds such a query, which may read only `tables`. */
export async function compileInlineQuery(
  compilation: Compilation,
  optionPath: string[],
  text: string,
  tables: string[],
): Promise<Query> {
  const query = await parseInlineQuery(compilation, optionPath, text);
  const unknown = query.reads.find((name) => !tables.includes(name));
  if (unknown) {
    throw query.file.errorAt(
      query.optionPath ?? [unknown],
      `there is no table ${unknown}. ${suggestion(unknown, tables)}`,
    );
  }
  await describe(compilation.session, query);
  return query;
}
