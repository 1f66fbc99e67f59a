import { z } from 'zod';
import type { Compilation } from '../definition/compilation.js';
import type { CorePlan } from '../definition/pipeline.js';
import type { DashboardPlan } from './definition.js';

export const dashboardOptions = z.unknown().optional();

export async function compileDashboard(
  compilation: Compilation,
  definition: unknown,
  plan: CorePlan,
): Promise<DashboardPlan> {
  void [compilation, definition, plan];
  return { panels: {} };
}
