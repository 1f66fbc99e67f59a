import { compileDefinition } from '../definition/compile.js';
import { pipelineFolder } from '../definition/discover.js';
import type { Plan } from '../definition/pipeline.js';
import { readReferenceRows } from '../intake/reference-rows.js';
import { MATERIALIZATIONS } from '../materializations/index.js';

/** Compiles the pipeline in `folder`. Every query is bound, and no data is touched. */
export function compilePipeline(folder: string): Promise<Plan> {
  return compileDefinition(folder, MATERIALIZATIONS, readReferenceRows);
}

/** Compiles a pipeline by name, as its files are now. */
export function loadPlan(name: string): Promise<Plan> {
  return compilePipeline(pipelineFolder(name));
}
