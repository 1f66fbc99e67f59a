import { whenInputsChanged } from '../lake/table-writer.js';
import { parenthesised } from '../support/sql.js';
import type { Materialization } from './materialization.js';

/** The whole query runs again when an input has changed. Any declared table can be kept this way. */
export const fullRefresh: Materialization<{ sql: string }> = {
  label: 'full refresh',
  layer: 'derived',
  step: 'build',
  hasChangeLog: false,
  compile: (_, { query, definition }) => Promise.resolve({ settings: { sql: query.sql }, key: definition.key ?? [] }),
  refresh: (context, table) =>
    whenInputsChanged(context, table, (writer) =>
      writer.rebuildIfChanged(parenthesised(table.settings.sql), { checkKey: true }),
    ),
  query: ({ settings }) => settings.sql,
};
