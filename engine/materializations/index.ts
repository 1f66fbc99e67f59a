import type { TablePlan } from '../definition/table.js';
import type { Outcome, StepContext } from '../lake/step-context.js';
import type { Sharing } from '../store/parts.js';
import { HeadraceError } from '../support/errors.js';
import { computed } from './computed.js';
import { declaredGroups } from './declared-groups.js';
import { declaredSums } from './declared-sums.js';
import { derived } from './derived.js';
import { history } from './history.js';

import type { Materialization } from './materialization.js';
import { scores } from './scores.js';
import { silver } from './silver.js';

/** Every kind of table. Stored plans and `headrace plan --json` use these names, so they never change. */
export const MATERIALIZATIONS: Readonly<Record<string, Materialization<unknown>>> = {
  computed,
  silver,
  incremental: declaredGroups,
  sums: declaredSums,
  whole: derived,
  scores,
  history,
};

export function materializationOf({ name, kind }: TablePlan): Materialization<unknown> {
  const found = MATERIALIZATIONS[kind];
  if (!found) throw new HeadraceError(`${name} is a kind of table (${kind}) that this worker lacks. Upgrade Headrace.`);
  return found;
}

export async function refreshTable(context: StepContext, table: TablePlan, sharing?: Sharing): Promise<Outcome> {
  const outcome = await materializationOf(table).refresh(context, table, sharing);
  return outcome.rows && table.warnings
    ? { ...outcome, warnings: [...table.warnings, ...(outcome.warnings ?? [])] }
    : outcome;
}
