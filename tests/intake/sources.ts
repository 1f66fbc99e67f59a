import { withDefaults } from '../../engine/definition/compile-source.js';
import { columnOptions } from '../../engine/definition/source-options.js';
import type { ColumnDefinition, ColumnType, SourcePlan } from '../../engine/definition/source.js';

type Columns = Record<string, ColumnType | ColumnDefinition>;

/** A source with the defaults of a definition, whose first column is its key. */
export function sourceOf(columns: Columns, { onUnreadable, ...rest } = {}): SourcePlan {
  return {
    name: 'orders',
    columns: withDefaults(columnOptions.parse(columns), onUnreadable),
    key: Object.keys(columns).slice(0, 1),
    mode: 'upsert',
    history: false,
    duplicates: 'quarantine',
    onMissingColumn: 'hold',
    onRevisedExport: 'hold',
    header: 'required',
    maxRejectedShare: 0.25,
    checks: [],
    files: [],
    fingerprint: '',
    ...rest,
  };
}

export function required(type: ColumnType): ColumnDefinition {
  return { type, required: true };
}

export const orders = sourceOf({ id: required('integer'), item: 'text', price: 'number', day: 'date' });
