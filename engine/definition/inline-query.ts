import { suggestion } from '../support/text.js';
import type { Compilation } from './compilation.js';
import { describe, parseQuery, type Query } from './query.js';

/** Binds a query on the pipeline's tables that the definition gives as text, or as the name of a `.sql` file. */
export async function compileInlineQuery(
  compilation: Compilation,
  optionPath: string[],
  text: string,
  tables: string[],
): Promise<Query> {
  const query = /^\S+\.sql$/.test(text)
    ? await parseQuery(compilation.session, compilation.fileAt(optionPath, text))
    : await parseQuery(compilation.session, compilation.definitionFile, text, optionPath);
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
