const POSTGRES_TYPES: Record<string, string> = {
  BOOLEAN: 'boolean',
  TINYINT: 'smallint',
  UTINYINT: 'smallint',
  SMALLINT: 'smallint',
  USMALLINT: 'integer',
  INTEGER: 'integer',
  UINTEGER: 'bigint',
  BIGINT: 'bigint',
  UBIGINT: 'numeric(20,0)',
  HUGEINT: 'numeric',
  UHUGEINT: 'numeric',
  BIGNUM: 'numeric',
  FLOAT: 'real',
  DOUBLE: 'double precision',
  VARCHAR: 'text',
  JSON: 'json',
  BLOB: 'bytea',
  UUID: 'uuid',
  DATE: 'date',
  TIME: 'time without time zone',
  TIMESTAMP: 'timestamp without time zone',
  'TIMESTAMP WITH TIME ZONE': 'timestamp with time zone',
  INTERVAL: 'interval',
  'TIME WITH TIME ZONE': 'time with time zone',
  TIMESTAMP_S: 'timestamp without time zone',
  TIMESTAMP_MS: 'timestamp without time zone',
  // Postgres would drop the nanoseconds.
  TIMESTAMP_NS: 'text',
  TIME_NS: 'text',
  BIT: 'text',
  GEOMETRY: 'text',
};

function scalarType(type: string): string | undefined {
  return /^DECIMAL\(\d+,\d+\)$/.test(type) ? type.replace('DECIMAL', 'numeric') : POSTGRES_TYPES[type];
}

/** The Postgres type for a DuckDB one, spelt as Postgres's `format_type` spells it. What is nested deeper than a list is JSON. */
export function postgresType(type: string): string {
  const element = type.endsWith('[]') ? scalarType(type.slice(0, -2)) : undefined;
  return element ? `${element}[]` : (scalarType(type) ?? 'json');
}
