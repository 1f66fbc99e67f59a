import { basename } from 'node:path';
import { withCachedSession } from '../definition/cached-session.js';
import { compileDefinition, type CompileOptions } from '../definition/compile.js';
import { pipelineFolder } from '../definition/discover.js';
import type { ReferenceReader } from '../definition/inline-rows.js';
import type { Plan } from '../definition/pipeline.js';
import { compileCacheFile } from '../lake/store/folders.js';
import { readSettings } from '../platform/settings.js';
import { inheritDescriptions } from './lineage/descriptions.js';
import { markUnusedColumns } from './lineage/unused-columns.js';
import { MATERIALIZATIONS } from './materializations/index.js';
import type { Queryable } from '../platform/postgres/database.js';
import { livePlan } from '../definition/stored-plans.js';

/** Most pipelines have no reference table, and are spared loading the readers of every file format. */
const readReferenceRows: ReferenceReader = async (...given) =>
  (await import('../parse/reference-rows.js')).readReferenceRows(...given);

interface LoadOptions extends CompileOptions {
  /** Spares tracing the lineage by which columns inherit descriptions. */
  ownDescriptionsOnly?: boolean;
}

/** Compiles the pipeline in `folder`. Every query is bound, and no data is touched. */
export function compilePipeline(folder: string, options: LoadOptions = {}): Promise<Plan> {
  return withCachedSession(compileCacheFile(readSettings(), basename(folder)), async (session) => {
    const plan = await compileDefinition(
      session,
      folder,
      MATERIALIZATIONS,
      readReferenceRows,
      compilePipeline,
      options,
    );
    await markUnusedColumns(session, plan);
    return options.ownDescriptionsOnly ? plan : inheritDescriptions(session, plan);
  });
}

/** The live definition, or the files' if the pipeline has none yet. */
export async function livePlanOrFiles(database: Queryable, name: string): Promise<Plan> {
  return (await livePlan(database, name)) ?? loadPlan(name);
}

/** Compiles a pipeline by name, as its files are now. */
export function loadPlan(name: string, options?: LoadOptions): Promise<Plan> {
  return compilePipeline(pipelineFolder(name), options);
}
