import { namesOf } from '../../definition/lookup.js';
import type { Plan } from '../../definition/pipeline.js';
import { changeSchema } from '../../lake/change-schema.js';
import { existingTables } from '../../lake/layout.js';
import {
  bronzeName,
  internalSchema,
  lakeTable,
  LEDGER,
  QUARANTINE,
  tablesWrittenWith,
  versionsName,
} from '../../lake/names.js';
import type { Outcome, StepContext } from '../../lake/step-context.js';
import type { TableRef } from '../../lake/store/catalog.js';
import { writing } from '../../lake/transaction.js';
import { plural } from '../../platform/support/text.js';
import { excuseBrokenReferences } from '../../tables/checks/erased-references.js';
import type { RunRequest } from '../run.js';
import { betweenMicroBatches } from '../streams/beside-stream.js';
import { erasedNames } from './reach.js';

export const nameOf = ({ schema, name }: TableRef): string => `${schema}.${name}`;

/** Every lake table that a source or table among `names` could have, now or under an earlier definition. */
export function lakeTablesOf(plan: Plan, names: Set<string>): TableRef[] {
  const [schema, internal] = [plan.name, internalSchema(plan.name)];
  return [
    ...[LEDGER, QUARANTINE].map((name) => ({ schema, name })),
    ...[...names].flatMap((name) => [
      { schema, name: bronzeName(name) },
      { schema: internal, name: versionsName(name) },
      ...tablesWrittenWith(plan, name),
    ]),
  ];
}

/**
 * A delete only marks rows, and a table's least and greatest values stay in the catalog for as long as it exists. So each
 * table that held the rows is written anew, or dropped if it is no longer defined. The live version reads the old ones
 * until the publication.
 */
export async function rewriteTables(context: StepContext, request: RunRequest): Promise<Outcome> {
  const { store, plan, session } = context;
  const names = await erasedNames(store.database, plan.name, request);
  const due = lakeTablesOf(plan, names).map(nameOf);
  const defined = namesOf(plan.tables);
  let count = 0;
  await betweenMicroBatches(context, async () => {
    for (const owner of [LEDGER, ...names]) {
      await writing(context, owner, async () => {
        const existing = await existingTables(store.database, plan.name);
        for (const table of tablesWrittenWith(plan, owner).filter((each) => due.includes(nameOf(each)))) {
          const [kind, target] = [existing.get(nameOf(table)), lakeTable(table.schema, table.name)];
          if (!kind) continue;
          if (owner !== LEDGER && !defined.includes(owner)) await changeSchema(session, `drop ${kind} ${target}`);
          else if (kind === 'table') await changeSchema(session, `create or replace table ${target} as from ${target}`);
          count++;
        }
      });
    }
  });
  await excuseBrokenReferences(context);
  return { detail: plural(count, 'lake table') };
}
