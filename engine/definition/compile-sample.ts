import { existsSync } from 'node:fs';
import { identifier, literal, parenthesised } from '../platform/support/sql.js';
import type { Compilation } from './compilation.js';
import { inlineRowsSql } from './inline-rows.js';
import { describe, parseQuery } from './query.js';
import type { UserFile } from './user-file.js';

/** A list that only feeds generated data, so DuckDB's quick guess at its types will do. */
async function listSql({ session }: Compilation, file: UserFile): Promise<string> {
  const rows = `read_csv(${literal(file.path)}, header = true, skip = 0, delim = ',', sample_size = -1, hive_partitioning = false)`;
  const columns = await describe(session, { file, sql: `from ${rows}` });
  const { json } = await session.one<{ json: string }>(
    `select to_json(coalesce(list(r), []))::varchar as json from ${rows} r`,
  );
  return inlineRowsSql({ columns, json });
}

/** A sample generator's query. A table `x` that it reads is the file `x.csv` of the pipeline's folder, inlined. */
export async function compileSampleQuery(
  compilation: Compilation,
  optionPath: string[],
  file: string,
): Promise<string> {
  const { sql, reads } = await parseQuery(compilation.session, compilation.fileAt(optionPath, file));
  const lists: string[] = [];
  for (const name of reads.filter((read) => existsSync(compilation.pathOf(`${read}.csv`)))) {
    const list = await listSql(compilation, compilation.fileAt(optionPath, `${name}.csv`));
    lists.push(`${identifier(name)} as ${parenthesised(list)}`);
  }
  return lists.length === 0 ? sql : `with ${lists.join(', ')} from ${parenthesised(sql)}`;
}
