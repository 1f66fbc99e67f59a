import type { CheckPlan } from '../../definition/check.js';
import { namesOf, tableOf } from '../../definition/lookup.js';
import type { Plan } from '../../definition/pipeline.js';
import type { TablePlan } from '../../definition/table.js';
import { countRows } from '../../platform/duckdb/session.js';
import { changesSince } from '../../lake/changes.js';
import { readAllStates, type States } from '../../lake/state.js';
import type { Outcome, StepContext } from '../../lake/step-context.js';
import { exposeTables } from '../../lake/relations.js';
import { inTransaction } from '../../lake/transaction.js';
import { readPublication, type Publication } from '../../lake/store/publication.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { fingerprint } from '../../platform/support/fingerprint.js';
import { identifier, identifiers, parenthesised } from '../../platform/support/sql.js';
import { plural } from '../../platform/support/text.js';
import { withoutErasedReferences } from './erased-references.js';
import { FailingChecks } from './failing-checks.js';
import { requireUpToDate } from './up-to-date.js';

type Checked = Publication['checked'];

/** What passing the checks on `states` vouches for. */
export function checkedOf(plan: Plan, states: States): Checked {
  const versions = Object.fromEntries(plan.tables.map(({ name }) => [name, states.tables[name]?.version ?? 0]));
  return { versions, checks: fingerprint(plan.checks) };
}

export interface CheckScope {
  /** These tables alone, which must include all that they read. */
  only?: TablePlan[];
  /** No check may keep a person published, so all only warn. */
  erases?: boolean;
}

export function checksOf(plan: Plan, { only = plan.tables, erases }: CheckScope): CheckPlan[] {
  return plan.checks
    .filter(({ inputs }) => inputs.every((input) => namesOf(only).includes(input)))
    .map((check) => (erases && check.otherwise === 'fail' ? { ...check, otherwise: 'warn' } : check));
}

export const meaningOf = ({ message, rule }: CheckPlan): string =>
  message ?? ('expect' in rule ? `expected ${rule.expect}` : 'its query should give no rows');

/** The rows that break a check, to put after `from`. Its inputs must be exposed. A condition is tested on `rows`, or else on all. */
export async function breakingRows(context: StepContext, { rule, table }: CheckPlan, rows?: string): Promise<string> {
  if ('query' in rule) return withoutErasedReferences(context, rule);
  return `(from ${rows ?? identifier(table)} where not ${parenthesised(rule.expect)})`;
}

/** What a check found, in words. */
export async function findBreach(context: StepContext, check: CheckPlan, rows?: string): Promise<string | undefined> {
  const { plan, session } = context;
  const { rule } = check;
  const { name, key } = tableOf(plan, check.table);
  const shown = 'expect' in rule && key.length > 0 ? identifiers([...new Set([...key, ...(rule.shown ?? [])])]) : '*';
  const breaking = await breakingRows(context, check, rows);
  const count = await countRows(session, breaking);
  if (count === 0) return undefined;
  const example = JSON.stringify(await session.one(`select ${shown} from ${breaking} limit 1`)).slice(0, 300);
  return `The check ${check.name} on ${name} found ${plural(count, 'row')}: ${meaningOf(check)}. For example ${example}.`;
}

/** Tests what has changed since the last publication. Throws if a check fails; call it inside a transaction. */
export async function testChecks(
  context: StepContext,
  states: States,
  before: Checked | undefined,
  checks: CheckPlan[],
): Promise<Outcome> {
  const { plan, session } = context;
  const now = checkedOf(plan, states);
  const passed = before?.checks === now.checks ? before.versions : undefined;
  const failing = await FailingChecks.read(context);
  const due = checks.filter(
    (check) =>
      !passed ||
      check.outsideRead ||
      check.inputs.some((input) => passed[input] !== now.versions[input]) ||
      (check.otherwise === 'fail' && failing.has(check)),
  );
  await exposeTables(context, [...new Set(due.flatMap(({ inputs }) => inputs))]);

  const breaches: Record<CheckPlan['otherwise'], string[]> = { warn: [], fail: [] };
  const [failed, mended]: [CheckPlan[], CheckPlan[]] = [[], []];
  for (const check of due) {
    const since = 'expect' in check.rule && !check.outsideRead ? passed?.[check.table] : undefined;
    const changes = await changesSince(context, states, tableOf(plan, check.table), since);
    const breach = await findBreach(context, check, changes?.current);
    if (breach) {
      breaches[check.otherwise].push(breach);
      failed.push(check);
    } else if (failing.has(check)) {
      // The rows that it warned of were published, so they are not among the changes.
      const isLeft =
        check.otherwise === 'warn' &&
        changes &&
        (await countRows(session, `(from ${await breakingRows(context, check)} limit 1)`));
      if (!isLeft) mended.push(check);
    }
  }
  await failing.update(failed, mended);
  if (breaches.fail.length > 0) {
    throw new HeadraceError(
      `${breaches.fail.join('\n')}\nNothing was published. The dashboard's Checks page has all these rows, with their files and lines. ` +
        `Send corrected rows, or withdraw the batch there or with "headrace withdraw ${plan.name} BATCH".`,
    );
  }
  const detail =
    due.length === 0
      ? 'nothing to check'
      : `${due.length - breaches.warn.length} of ${plural(due.length, 'check')} passed`;
  return { detail, warnings: breaches.warn };
}

/** The check step. Its `checkedFingerprint` tells the publish step which state of the lake has passed. */
export async function checkTables(
  context: StepContext,
  scope: CheckScope,
): Promise<Outcome & { checkedFingerprint: string }> {
  const { only } = scope;
  const { store, plan, session } = context;
  const published = await readPublication(store.database, plan.name);
  return inTransaction(session, async () => {
    const states = await readAllStates(context, only);
    requireUpToDate(only ?? plan.tables, states);
    return {
      ...(await testChecks(context, states, published?.checked, checksOf(plan, scope))),
      checkedFingerprint: fingerprint(checkedOf(plan, states)),
    };
  });
}
