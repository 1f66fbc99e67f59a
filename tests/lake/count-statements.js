// Loaded into a real worker through NODE_OPTIONS. It adds a character to STATEMENTS_FILE for each call to DuckDB.
import { appendFileSync } from 'node:fs';
import { createRequire } from 'node:module';

if (process.argv[1]?.endsWith('supervised.js')) {
  const require = createRequire(import.meta.url);
  const native = require('@duckdb/node-bindings');
  const wrapped = Object.fromEntries(Object.getOwnPropertyNames(native).map((name) => [name, native[name]]));
  require.cache[require.resolve('@duckdb/node-bindings')].exports = wrapped;
  wrapped.query = (connection, sql) => {
    appendFileSync(process.env.STATEMENTS_FILE, '.');
    return native.query(connection, sql);
  };
}
