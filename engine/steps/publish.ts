import { raiseModelAlerts } from '../alerts/model-alerts.js';
import { raiseQueryAlerts } from '../alerts/query-alerts.js';
import type { Outcome, StepContext } from '../lake/step-context.js';
import { publishTables, type PublishOptions } from '../publishing/publish.js';

/** Publishes every table, then raises the alerts that the published rows call for. */
export async function publishAndAlert(
  context: StepContext,
  options: Omit<PublishOptions, 'only'>,
): Promise<Outcome & { snapshot: number }> {
  const outcome = await publishTables(context, options);
  await raiseModelAlerts(context);
  return { ...outcome, warnings: [...(outcome.warnings ?? []), ...(await raiseQueryAlerts(context))] };
}
