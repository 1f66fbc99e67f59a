import { raiseModelAlerts } from '../alerts/model-alerts.js';
import { raiseQueryAlerts } from '../alerts/query-alerts.js';
import { namesOf } from '../../definition/lookup.js';
import type { TablePlan } from '../../definition/table.js';
import { listed } from '../../parse/wording.js';
import type { Outcome, StepContext } from '../../lake/step-context.js';
import { publishTables, type PublishOptions } from '../../publish/publish.js';

function leftOutWarnings({ plan }: StepContext, selected: TablePlan[]): string[] {
  const others = namesOf(plan.tables.filter(({ name, publish }) => publish && !namesOf(selected).includes(name)));
  if (others.length === 0) return [];
  return [
    `Not selected, and so left as last published: ${listed(others)}. The next run brings them up to date, a scheduled one too.`,
  ];
}

/** Publishes the tables, then raises the alerts that the published rows call for. Those of queries wait for all tables. */
export async function publishAndAlert(
  context: StepContext,
  options: PublishOptions,
): Promise<Outcome & { snapshot: number }> {
  const outcome = await publishTables(context, options);
  await raiseModelAlerts(context);
  const warnings = [
    ...(outcome.warnings ?? []),
    ...(options.only ? leftOutWarnings(context, options.only) : await raiseQueryAlerts(context)),
    ...(context.plan.dashboard.problems ?? []).map(
      (problem) => `The dashboard lacks a part that has a mistake: ${problem}`,
    ),
  ];
  return { ...outcome, warnings };
}
