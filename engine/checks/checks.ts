import { namesOf, tableOf } from '../definition/lookup.js';
import type { Plan } from '../definition/pipeline.js';
import type { CheckPlan } from '../definition/table.js';
import { countRows } from '../duckdb/session.js';
import { changesSince } from '../lake/changes.js';
import { LEDGER } from '../lake/names.js';
import { readStates, type States } from '../lake/state.js';
import { exposeTables, inTransaction, type Outcome, type StepContext } from '../lake/step-context.js';
import { readPublication, type Publication } from '../store/publication.js';
import { HeadraceError } from '../support/errors.js';
import { fingerprint } from '../support/fingerprint.js';
import { identifier, identifiers, parenthesised } from '../support/sql.js';
import { plural } from '../support/text.js';
import { requireUpToDate } from './up-to-date.js';

type Checked = Publication['checked'];

export function readAllStates(context: StepContext, tables = context.plan.tables): Promise<States> {
  return readStates(context, [LEDGER, ...namesOf(tables)]);
}

/** What passing the checks on `states` vouches for. */
export function checkedOf(plan: Plan, states: States): Checked {
  const versions = Object.fromEntries(plan.tables.map(({ name }) => [name, states.tables[name]?.version ?? 0]));
  return { versions, checks: fingerprint(plan.checks) };
}

async function breachesSql(
  context: StepContext,
  check: CheckPlan,
  states: States,
  passedAt: number | undefined,
): Promise<string> {
  if ('query' in check.rule) return parenthesised(check.rule.query);
  const table = tableOf(context.plan, check.table);
  const rows = (await changesSince(context, states, table, passedAt))?.current ?? identifier(table.name);
  return `(select ${table.key.length > 0 ? identifiers(table.key) : '*'} from ${rows} where not ${parenthesised(check.rule.expect)})`;
}

/** Tests what has changed since the last publication. Throws if a check fails; call it inside a transaction. */
export async function testChecks(
  context: StepContext,
  states: States,
  before: Checked | undefined,
  checks = context.plan.checks,
): Promise<Outcome> {
  const { plan, session } = context;
  const now = checkedOf(plan, states);
  const passed = before?.checks === now.checks ? before.versions : undefined;
  const due = checks.filter(
    ({ inputs, outsideRead }) =>
      !passed || outsideRead || inputs.some((input) => passed[input] !== now.versions[input]),
  );
  await exposeTables(context, [...new Set(due.flatMap(({ inputs }) => inputs))]);

  const breaches: Record<CheckPlan['otherwise'], string[]> = { warn: [], fail: [] };
  for (const check of due) {
    const rows = await breachesSql(context, check, states, check.outsideRead ? undefined : passed?.[check.table]);
    const count = await countRows(session, rows);
    if (count === 0) continue;
    const example = JSON.stringify(await session.one(`from ${rows} limit 1`)).slice(0, 300);
    const meaning =
      check.message ?? ('expect' in check.rule ? `expected ${check.rule.expect}` : 'its query should give no rows');
    breaches[check.otherwise].push(
      `The check ${check.name} on ${check.table} found ${plural(count, 'row')}: ${meaning}. For example ${example}.`,
    );
  }
  if (breaches.fail.length > 0) {
    throw new HeadraceError(
      `${breaches.fail.join('\n')}\nNothing was published. Send corrected rows, or find the batch with ` +
        `"headrace batches ${plan.name}" and take it back with "headrace withdraw ${plan.name} BATCH".`,
    );
  }
  const detail =
    due.length === 0
      ? 'nothing to check'
      : `${due.length - breaches.warn.length} of ${plural(due.length, 'check')} passed`;
  return { detail, warnings: breaches.warn };
}

/** The check step. Its `checkedFingerprint` tells the publish step which state of the lake has passed. */
export async function checkTables(context: StepContext): Promise<Outcome & { checkedFingerprint: string }> {
  const { store, plan, session } = context;
  const published = await readPublication(store.database, plan.name);
  return inTransaction(session, async () => {
    const states = await readAllStates(context);
    requireUpToDate(plan.tables, states);
    return {
      ...(await testChecks(context, states, published?.checked)),
      checkedFingerprint: fingerprint(checkedOf(plan, states)),
    };
  });
}
