import { compileDefinition, type CompileOptions } from '../definition/compile.js';
import { pipelineFolder } from '../definition/discover.js';
import type { Plan } from '../definition/pipeline.js';
import { readReferenceRows } from '../intake/reference-rows.js';
import { inheritDescriptions } from '../lineage/descriptions.js';
import { MATERIALIZATIONS } from '../materializations/index.js';

/** Compiles the pipeline in `folder`. Every query is bound, and no data is touched. */
export async function compilePipeline(folder: string, options: CompileOptions = {}): Promise<Plan> {
  return inheritDescriptions(
    await compileDefinition(folder, MATERIALIZATIONS, readReferenceRows, compilePipeline, options),
  );
}

/** Compiles a pipeline by name, as its files are now. */
export function loadPlan(name: string, options?: CompileOptions): Promise<Plan> {
  return compilePipeline(pipelineFolder(name), options);
}
