/** Of SHA-256, in hex. */
export const DIGEST_LENGTH = 32;

/** DuckDB's SQL for a digest of a row's texts. Each is written after its length, so no two rows are written alike. */
export function textDigestSql(texts: string[]): string {
  const parts = texts.map((text) => `coalesce(length(${text}) || ':' || ${text}, '-')`);
  return `left(sha256(concat(${parts.join(', ')})), ${DIGEST_LENGTH})`;
}

/** DuckDB's SQL for a checksum of a relation's rows, in any order. */
export function checksumSql(relation: string, texts: string[]): string {
  const half = (digits: string): string => `sum(('0x' || _digest[${digits}])::ubigint)`;
  return `select concat_ws(' ', count(*), ${half(':16')}, ${half('17:')}) as checksum
    from (select ${textDigestSql(texts)} as _digest from ${relation})`;
}
