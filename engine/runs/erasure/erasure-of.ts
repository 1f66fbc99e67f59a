import { namesOf } from '../../definition/lookup.js';
import type { Plan } from '../../definition/pipeline.js';
import type { SourcePlan } from '../../definition/source.js';
import { withMemorySession } from '../../platform/duckdb/session.js';
import { valueHashSql, type Erasure } from '../../parse/erased-rows.js';
import { typedColumnsSql } from '../../parse/values/typed-rows.js';
import { READING_VERSION, type ParseSettings } from '../../parse/types.js';
import { UsageError } from '../../platform/support/errors.js';
import { identifier, literal } from '../../platform/support/sql.js';
import { suggestion } from '../../platform/support/text.js';

/** Erasing by another column would remove one version of a row, and so bring back the version before it. */
function requireKeyColumns({ name, key, columns }: SourcePlan, names: string[]): void {
  for (const column of names) {
    if (!namesOf(columns).includes(column))
      throw new UsageError(`--key: ${name} has no column ${column}. ${suggestion(column, namesOf(columns))}`);
    if (key.length > 0 && !key.includes(column))
      throw new UsageError(`--key: ${column} is not in the key of ${name}. Give a value for ${key.join(' or ')}.`);
  }
}

/** Reads each value as its column does in a file, so that 007 finds the integer 7, and hashes it. */
export function erasureOf(source: SourcePlan, values: Record<string, string>, salt: string): Promise<Erasure> {
  const names = Object.keys(values);
  requireKeyColumns(source, names);
  const columns = names.map((column) => ({ header: column, column }));
  const reading: ParseSettings = { version: READING_VERSION, columns, separator: ',', decimalMark: '.' };
  const row = `(select 0 as _batch, 0 as _line, ${names.map((name) => `${literal(values[name]!)} as ${identifier(name)}`).join(', ')})`;
  const hashed = names.map((name) => `${valueHashSql(salt, `${identifier(name)}::varchar`)} as ${identifier(name)}`);
  return withMemorySession(async (session) => {
    const hashes = await session.one<Record<string, string>>(
      `select ${hashed.join(', ')} from (${typedColumnsSql(source, names, reading, row)})`,
    );
    const unread = source.columns.find(({ name }) => names.includes(name) && !hashes[name]);
    if (unread) {
      throw new UsageError(
        `--key: "${values[unread.name]}" is no value of ${unread.name}, whose type is ${unread.type}. Write it as "headrace query" shows it.`,
      );
    }
    return { source: source.name, salt, hashes };
  });
}

/** An erasure goes by the names of its source and columns, so an edit that renames one lets the rows back in. */
export function lapsedErasureWarnings({ sources }: Plan, erasures: Erasure[]): string[] {
  const lapsed = erasures.flatMap(({ source, hashes }) => {
    const columns = namesOf(sources.find(({ name }) => name === source)?.columns ?? []);
    return Object.keys(hashes).flatMap((name) => (columns.includes(name) ? [] : [`${source}.${name}`]));
  });
  return [...new Set(lapsed)].map(
    (name) =>
      `Keys were erased by ${name}, which is no longer defined, so their rows are not turned away. If it was renamed, erase them again.`,
  );
}
