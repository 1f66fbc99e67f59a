import { refreshFunctionTable } from '../computing/refresh.js';
import { withResults } from '../computing/results.js';
import { withKnownResults } from '../computing/trial.js';
import type { ComputePlan } from '../../definition/compute.js';
import { functionFingerprint } from '../../definition/function-fingerprint.js';
import { namesOf } from '../../definition/lookup.js';
import { isDateType, sqlTypeOf, TWO_DIGIT_YEARS_FROM, type ColumnPlan } from '../../definition/source.js';
import { lakeTable } from '../../lake/names.js';
import { fingerprint } from '../../platform/support/fingerprint.js';
import { identifier } from '../../platform/support/sql.js';
import type { Materialization } from './materialization.js';

/** A query's rows with the columns that a TypeScript function adds. The query is a table of its own, and the only input. */
export const computed: Materialization<ComputePlan> = {
  layer: 'derived',
  step: 'build',
  async compile(compilation, draft) {
    if (!draft.definition.compute) return undefined;
    const { columns: declared, run, version: given, ...limits } = draft.definition.compute;
    const columns = Object.entries(declared).map(([name, column]): ColumnPlan => ({
      name,
      ...column,
      required: false,
      aliases: [],
      missing: [],
      offset: 'utc',
      isVerbatim: true,
      ...(isDateType(column.type) && { twoDigitYearsFrom: TWO_DIGIT_YEARS_FROM }),
    }));
    const taken = [...namesOf(draft.columns).map((name) => name.toLowerCase()), 'rowid'];
    const clash = namesOf(columns).find((name) => taken.includes(name));
    if (clash)
      throw compilation.errorAt(
        ['tables', draft.name, 'compute', 'columns', clash],
        'the query has a column of this name. Rename one of the two.',
      );
    await compilation.includeCode();
    const version = fingerprint([columns, given ?? (await functionFingerprint(compilation.definitionFile, run))]);
    return {
      settings: { ...limits, columns, version },
      columns: [...draft.columns, ...columns.map((column) => ({ name: column.name, type: sqlTypeOf(column) }))],
      key: draft.inputs[0]!.key,
      version,
    };
  },
  refresh: refreshFunctionTable,
  commitsAlone: true,
  explain: () => Promise.resolve('its function is called for new and changed rows'),
  // From the kept results: a second call would cost, and need not give the same answer.
  recompute: async ({ context: { plan } }, table) =>
    withResults(plan.name, table, lakeTable(plan.name, table.inputs[0]!)),
  trial: ({ context }, table) => withKnownResults(context, table),
  query: ({ inputs }) => `from ${identifier(inputs[0]!)}`,
};
