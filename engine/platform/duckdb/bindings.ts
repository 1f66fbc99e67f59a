import { createRequire } from 'node:module';
import type * as Bindings from '@duckdb/node-bindings';

let bindings: typeof Bindings | undefined;

/** DuckDB's C API. Like its client, it is loaded at first use. */
export const duckdbBindings = (): typeof Bindings =>
  (bindings ??= createRequire(import.meta.url)('@duckdb/node-bindings') as typeof Bindings);
