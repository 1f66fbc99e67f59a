import { missingKey, NUMBER_TYPE } from '../definition/compile-table.js';
import { namesOf } from '../definition/lookup.js';
import type { TablePlan } from '../definition/table.js';
import { breachOfSums, brokenPromiseWarning } from '../incremental/promises.js';
import { identifier, identifiers, parenthesised } from '../support/sql.js';
import { bindQuery } from './bound-query.js';
import { queryMaterialization } from './derived.js';
import type { Materialization } from './materialization.js';

/** The declaration lets a query give several rows for a key, which are added up. A single row stays as it is. */
function summedByKey({ columns, key, settings }: TablePlan<{ sql: string }>): string {
  const list = namesOf(columns).map((name) =>
    key.includes(name) ? identifier(name) : `sum(${identifier(name)}) as ${identifier(name)}`,
  );
  return `select ${list.join(', ')} from ${parenthesised(settings.sql)} group by ${identifiers(key)}`;
}

/** `incremental: { sumsOver, count }`. The promise is checked, and the refresh is derived as for any query. */
export const declaredSums: Materialization<{ sql: string }> = {
  ...queryMaterialization(summedByKey),
  async compile(compilation, draft) {
    const { name, columns, definition } = draft;
    const { incremental, key } = definition;
    if (!incremental || !('sumsOver' in incremental)) return undefined;
    if (!key?.length) throw missingKey(compilation, name);
    const optionPath = ['tables', name, 'incremental'];
    if (!draft.query.reads.includes(incremental.sumsOver))
      throw compilation.errorAt(optionPath, `the query does not read ${incremental.sumsOver}.`);
    compilation.column(optionPath, columns, incremental.count);
    const notSum = columns.find((column) => !key.includes(column.name) && !NUMBER_TYPE.test(column.type));
    if (notSum) throw compilation.errorAt(optionPath, `${notSum.name} is neither in the key nor a sum.`);

    const query = await bindQuery(compilation, draft);
    const root = await query.structure();
    const input = query.inputs.find((each) => [each.name, each.source].includes(incremental.sumsOver))!;
    const breach = root && breachOfSums(root, input.name);
    const warnings = breach ? [brokenPromiseWarning(name, 'sumsOver', breach)] : [];
    return { settings: { sql: query.sql }, key, inputs: namesOf(query.inputs), warnings };
  },
};
