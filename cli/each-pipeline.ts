import { pipelineFolder, pipelineFolders } from '../engine/definition/discover.js';
import { HeadraceError } from '../engine/platform/support/errors.js';

export type Attempt<T> = { pipeline: string } & ({ value: T } | { error: string });

/** Does `work` on the folder of one pipeline or of all. An error in one is kept, and does not stop the others. */
export async function forEachPipeline<T>(
  name: string | undefined,
  work: (folder: string) => Promise<T>,
): Promise<Attempt<T>[]> {
  const attempts: Attempt<T>[] = [];
  for (const [pipeline, folder] of name === undefined ? pipelineFolders() : [[name, pipelineFolder(name)] as const]) {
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
