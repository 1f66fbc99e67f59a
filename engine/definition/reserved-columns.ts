/**
 * Headrace's own columns begin with `_`, and so do those that loaders add. These are the loaders' names, which Headrace
 * never uses: `_dlt_id`, `_fivetran_synced`, `_loaded_at`, Debezium's `__op` and their like.
 */
const LOADER_COLUMN = /^_(_|(ab|airbyte|dbt|dlt|etl|fivetran|peerdb|sdc|sling)_|\w+_at$)/i;

/** Whether a stored table cannot have a column of this name. */
export const isReservedColumn = (name: string): boolean =>
  name === 'rowid' || (name.startsWith('_') && !LOADER_COLUMN.test(name));
