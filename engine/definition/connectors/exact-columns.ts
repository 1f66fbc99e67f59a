import { isDeepStrictEqual } from 'node:util';
import type { CheckedSource } from '../source-options.js';
import { DEFAULT_MISSING_WORDS } from '../source.js';

/** For rows that come with real nulls and need no cleaning: unless a column says otherwise, its text is kept as it is. */
export function exactColumns(columns: CheckedSource['columns']): CheckedSource['columns'] {
  return Object.fromEntries(
    Object.entries(columns).map(([name, column]) => {
      if (column.padTo || !isDeepStrictEqual(column.missing, DEFAULT_MISSING_WORDS)) return [name, column];
      return [name, { ...column, missing: [], ...(column.type === 'text' && { isVerbatim: true }) }];
    }),
  );
}
