import { suggestion } from '../support/text.js';
import type { Compilation } from './compilation.js';
import { describe, parseQuery, type Query } from './query.js';

/** Binds a query on the pipeline's tables that the definition gives as text, or as the name of a `.sql` file. */
export async function compileInlineQuery(
  compilation: Compilation,
  place: string[],
  text: string,
  tables: string[],
): Promise<Query> {
  const query = /^\S+\.sql$/.test(text)
    ? await parseQuery(compilation.session, compilation.fileAt(place, text))
    : await parseQuery(compilation.session, compilation.definitionFile, text, place);
  const unknown = query.reads.find((name) => !tables.includes(name));
  if (unknown) {
    throw query.file.mistake(query.place ?? [unknown], `there is no table ${unknown}. ${suggestion(unknown, tables)}`);
  }
  await describe(compilation.session, query);
  return query;
}
