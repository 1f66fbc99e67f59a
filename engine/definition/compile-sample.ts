import { existsSync } from 'node:fs';
import { identifier, parenthesised } from '../support/sql.js';
import type { Compilation } from './compilation.js';
import { parseQuery, referenceQuery } from './query.js';

/** A sample generator's query. A table `x` that it reads is the file `x.csv` of the pipeline's folder, inlined. */
export async function compileSampleQuery(
  compilation: Compilation,
  optionPath: string[],
  file: string,
): Promise<string> {
  const { sql, reads } = await parseQuery(compilation.session, compilation.fileAt(optionPath, file));
  const lists: string[] = [];
  for (const name of reads.filter((read) => existsSync(compilation.pathOf(`${read}.csv`)))) {
    const list = await referenceQuery(compilation.session, compilation.fileAt(optionPath, `${name}.csv`));
    lists.push(`${identifier(name)} as ${parenthesised(list.sql)}`);
  }
  return lists.length === 0 ? sql : `with ${lists.join(', ')} from ${parenthesised(sql)}`;
}
