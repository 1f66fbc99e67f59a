/** Quotes an identifier, or the parts of a qualified one, for DuckDB and Postgres alike. */
export function identifier(...parts: string[]): string {
  return parts.map((part) => `"${part.replaceAll('"', '""')}"`).join('.');
}

/** A comma-separated list of quoted identifiers. */
export function identifiers(names: readonly string[]): string {
  return names.map((name) => identifier(name)).join(', ');
}

/** A SQL literal, for statements that cannot take a parameter. */
export function literal(value: string | number | boolean | null): string {
  if (typeof value !== 'string') return String(value);
  return `'${value.replaceAll("'", "''").replaceAll('\0', '\uFFFD')}'`;
}

/** DuckDB takes seconds to plan a join with hundreds of conditions, so columns beyond these are compared as one row. */
export const MAX_JOIN_CONDITIONS = 6;

/** A join condition on `columns` under which nulls are equal. Those of `withoutNulls` are compared with `=`. */
export function sameValues(
  columns: readonly string[],
  left: string,
  right: string,
  withoutNulls: readonly string[] = [],
): string {
  const conditions = columns
    .slice(0, MAX_JOIN_CONDITIONS)
    .map(
      (name) =>
        `${identifier(left, name)} ${withoutNulls.includes(name) ? '=' : 'is not distinct from'} ${identifier(right, name)}`,
    );
  const rest = columns.slice(MAX_JOIN_CONDITIONS);
  const row = (alias: string): string => `row(${rest.map((name) => identifier(alias, name)).join(', ')})`;
  return [...conditions, ...(rest.length > 0 ? [`${row(left)} is not distinct from ${row(right)}`] : [])].join(' and ');
}

/** Wraps a user's query or expression. The line breaks keep a trailing `--` comment from swallowing the bracket. */
export function parenthesised(sql: string): string {
  return `(\n${sql}\n)`;
}

/** A literal that names one file to DuckDB's readers, which would otherwise take `*`, `?` and `[` for a pattern. */
export function fileLiteral(path: string): string {
  return literal(path.replace(/[[*?]/g, '[$&]'));
}
