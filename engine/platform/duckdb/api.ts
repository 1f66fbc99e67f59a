import { createRequire } from 'node:module';
import type * as Api from '@duckdb/node-api';

let api: typeof Api | undefined;

/**
 * DuckDB's client, loaded at first use, since a command that only starts a run needs none. An `import` would also read
 * its many files twice, first for their names.
 */
export const duckdbApi = (): typeof Api => (api ??= createRequire(import.meta.url)('@duckdb/node-api') as typeof Api);
