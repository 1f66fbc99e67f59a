import type { Compilation } from './compilation.js';
import type { CorePlan } from './pipeline.js';

export type AutomationDefinition = object;
export type AutomationPlan = object;
export const automationOptions = {};

export async function compileAutomation(
  compilation: Compilation,
  definition: object,
  plan: CorePlan,
): Promise<AutomationPlan> {
  void [compilation, definition, plan];
  return {};
}
