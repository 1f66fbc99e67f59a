import type { AutomationDefinition, AutomationPlan } from './automation/automation.js';
import type { CorePlan } from './core-plan.js';
import type { DashboardDefinition } from './dashboard/definition.js';
import type { DashboardPlan } from './dashboard/plan.js';
import type { Variables } from './macros.js';
import type { ModelDefinition } from './model.js';
import type { SourceDefinition } from './source.js';
import type { TableDefinition } from './table.js';

export interface PipelineDefinition extends AutomationDefinition {
  /**
   * Lower-case letters, digits and `_`. Names the pipeline's schema in the lake and in Postgres.
   * @default the name of its folder, which it must equal
   */
  name?: string;
  description?: string;
  /** Values that SQL reads with `getvariable('name')`. Changing one counts as editing the queries that read it. @default none */
  variables?: Variables;
  /** The kinds of file that it takes. One that only reads other pipelines has none. */
  sources: Record<string, SourceDefinition>;
  tables: Record<string, TableDefinition>;
  models?: Record<string, ModelDefinition>;
  dashboard?: DashboardDefinition;
}

/** A compiled pipeline: plain JSON that holds all its SQL, so that a worker needs none of its files. */
export interface Plan extends CorePlan, AutomationPlan {
  dashboard: DashboardPlan;
}

/** Declares a pipeline. Export the result as the default of `pipelines/<name>/pipeline.ts`. */
export function definePipeline(definition: PipelineDefinition): PipelineDefinition {
  return definition;
}
