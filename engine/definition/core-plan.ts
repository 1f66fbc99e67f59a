import type { CodeBundle } from './bundle-code.js';
import type { CheckPlan } from './check.js';
import type { ModelPlan } from './model.js';
import type { SourcePlan } from './source.js';
import type { TablePlan } from './table.js';

/** What a run does. */
export interface CorePlan {
  name: string;
  description?: string;
  sources: SourcePlan[];
  /** Each after the tables that it reads. */
  tables: TablePlan[];
  models: ModelPlan[];
  checks: CheckPlan[];
  /** For a pipeline with TypeScript steps. */
  code?: CodeBundle;
}
