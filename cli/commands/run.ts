import type { RetrainPolicy } from '../../engine/models/training.js';
import { loadPlan } from '../../engine/tables/load-plan.js';
import { NO_CHANGES } from '../../engine/bronze/row-changes.js';
import { today } from '../../engine/platform/support/dates.js';
import { messageOf, UsageError } from '../../engine/platform/support/errors.js';
import { withoutPasswords } from '../../engine/platform/support/urls.js';
import { reportRun, runToEnd } from '../follow-run.js';
import { printJson } from '../output/terminal.js';
import { absoluteInput, readSettingsOf, type ReadOptions } from '../read-options.js';
import { sampleFiles } from '../sample-files.js';
import { withStack } from '../stack/use.js';
import { announceDeployment } from '../deploy.js';

interface RunOptions extends ReadOptions {
  date?: string;
  retrain: RetrainPolicy;
  again?: boolean;
  allowDeletes?: boolean;
  rebuild?: string | boolean;
  select?: string;
  sample?: boolean;
  json?: boolean;
}

export async function run(pipeline: string, references: string[], options: RunOptions): Promise<void> {
  if (options.sample && references.length > 0) throw new UsageError('Give files or --sample, not both.');
  if (references.includes('')) throw new UsageError('One of the file names is empty.');
  let isReported = false;
  try {
    const plan = await loadPlan(pipeline);
    const read = readSettingsOf(plan, options);
    const inputs = options.sample ? await sampleFiles(plan) : references.map(absoluteInput);
    const request = {
      trigger: 'cli',
      deploys: true,
      date: options.date ?? today(),
      inputs: inputs.length > 0 ? inputs : undefined,
      read,
      retrain: options.retrain,
      again: options.again,
      allowDeletes: options.allowDeletes,
      rebuild: options.rebuild,
      select: options.select,
    };
    await withStack(async (stack) => {
      await announceDeployment(stack.store, plan);
      await reportRun(stack, await runToEnd(stack, plan, request), options.json);
      isReported = true;
    });
  } catch (error) {
    // A script that asked for JSON gets it even when no run could start.
    if (options.json && !isReported && !(error instanceof UsageError)) {
      const rows = { read: 0, accepted: 0, quarantined: 0 };
      printJson({
        id: null,
        pipeline,
        status: 'failed',
        rows,
        changes: NO_CHANGES,
        replacedRows: 0,
        steps: [],
        warnings: [],
        error: withoutPasswords(messageOf(error)),
      });
    }
    throw error;
  }
}
