import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { PACKAGE_ROOT } from '../engine/support/package-root.js';

export const WORKFLOW_BUNDLE: string = join(PACKAGE_ROOT, 'dist/workers/workflows.bundle.js');

/** Part of the build, since bundling would add seconds to every start. */
export async function writeWorkflowBundle(): Promise<void> {
  const workflowsPath = join(PACKAGE_ROOT, 'dist/workflows/index.js');
  const { code } = await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger('ERROR') });
  await writeFile(WORKFLOW_BUNDLE, code);
}
