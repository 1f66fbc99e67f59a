import { join, resolve } from 'node:path';
import { UsageError } from './support/errors.js';

/** Where state lives, from the environment. docs/settings.md lists every setting. */
export interface Settings {
  home: string;
  /** The folder of the lake's files. */
  lake: string;
  /** DuckDB's share of a worker's memory; larger work spills to disk. */
  memoryLimit: string;
}

export function readSettings(): Settings {
  const { HEADRACE_HOME, HEADRACE_LAKE, HEADRACE_MEMORY_LIMIT } = process.env;
  if (HEADRACE_LAKE && /^\w+:\/\//.test(HEADRACE_LAKE)) {
    throw new UsageError(`HEADRACE_LAKE is ${HEADRACE_LAKE}, but the lake must be a folder.`);
  }
  if (HEADRACE_MEMORY_LIMIT && !/^\d+(\.\d+)?\s*[MGT]i?B$/i.test(HEADRACE_MEMORY_LIMIT)) {
    throw new UsageError(`HEADRACE_MEMORY_LIMIT is "${HEADRACE_MEMORY_LIMIT}". Give a size such as 2GB.`);
  }
  const home = resolve(HEADRACE_HOME || '.headrace');
  return { home, lake: resolve(HEADRACE_LAKE || join(home, 'lake')), memoryLimit: HEADRACE_MEMORY_LIMIT || '1500MB' };
}
