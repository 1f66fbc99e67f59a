import { listedPipelines, pipelineFolder, pipelineFolders, projectPipelines } from '../engine/definition/discover.js';
import { HeadraceError } from '../engine/platform/support/errors.js';
import { hasStore, withStore } from './stack/use.js';

export type Attempt<T> = { pipeline: string } & ({ value: T } | { error: string });

/** What "all pipelines" means. The database is asked only if there is one, and it could add a name. */
export async function allPipelines(): Promise<string[]> {
  const names = projectPipelines();
  return names.length < pipelineFolders().size && hasStore()
    ? withStore(({ database }) => listedPipelines(database))
    : names;
}

/** Does `work` on the folder of one pipeline or of all. An error in one is kept, and does not stop the others. */
export async function forEachPipeline<T>(
  name: string | undefined,
  work: (folder: string) => Promise<T>,
): Promise<Attempt<T>[]> {
  const attempts: Attempt<T>[] = [];
  for (const pipeline of name === undefined ? await allPipelines() : [name]) {
    const folder = pipelineFolder(pipeline);
    try {
      attempts.push({ pipeline, value: await work(folder) });
    } catch (error) {
      if (!(error instanceof HeadraceError)) throw error;
      attempts.push({ pipeline, error: error.message });
      process.exitCode = 1;
    }
  }
  return attempts;
}
