import { writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';

/** This code also runs from dist/bundles/. */
export const WORKFLOW_BUNDLE: string = fileURLToPath(new URL('../workers/workflows.bundle.js', import.meta.url));

/** Part of the build, since bundling would add seconds to every start. */
export async function writeWorkflowBundle(): Promise<void> {
  const workflowsPath = fileURLToPath(new URL('../workflows/index.js', import.meta.url));
  const { code } = await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger('ERROR') });
  await writeFile(WORKFLOW_BUNDLE, code);
}
