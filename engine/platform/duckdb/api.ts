import { createRequire } from 'node:module';
import type * as Api from '@duckdb/node-api';

/** DuckDB's client. An `import` would read its many files twice, first for their names, in every process and thread. */
export const duckdbApi = createRequire(import.meta.url)('@duckdb/node-api') as typeof Api;
