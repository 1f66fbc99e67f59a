import type { CheckedSource } from '../source-options.js';

/** For rows that come with real nulls and need no cleaning: unless a column says otherwise, its text is kept as it is. */
export function exactColumns(columns: CheckedSource['columns']): CheckedSource['columns'] {
  return Object.fromEntries(
    Object.entries(columns).map(([name, column]) => {
      if (column.padTo || column.missing) return [name, column];
      return [name, { ...column, missing: [], ...(column.type === 'text' && { isVerbatim: true }) }];
    }),
  );
}
