import { HeadraceError } from '../engine/platform/support/errors.js';
import type { Plan } from '../engine/definition/pipeline.js';
import type { Stack } from './stack/use.js';
import type { Store } from '../engine/lake/store/store.js';
import { differencesBetween } from '../engine/definition/differences.js';
import { fingerprint } from '../engine/platform/support/fingerprint.js';
import { livePlanId, planWithId, storePlan } from '../engine/definition/stored-plans.js';
import { requireNoBrokenReaders } from '../engine/authoring/broken-readers.js';
import { note } from './output/terminal.js';
import { runToEnd } from './follow-run.js';
import { today } from '../engine/platform/support/dates.js';

/** Says how `plan` differs from the live definition, and refuses one that breaks a reader. Gives whether it differs; undefined if none is live. */
export async function announceDeployment({ database }: Store, plan: Plan): Promise<boolean | undefined> {
  const liveId = await livePlanId(database, plan.name);
  if (liveId === undefined) return undefined;
  if (liveId === fingerprint(plan)) return false;
  const readersToRun = await requireNoBrokenReaders(database, plan);
  const differences = differencesBetween(await planWithId(database, liveId), plan);
  if (differences.length > 0)
    note([`Deploying ${plan.name}. Against the live definition:`, ...differences].join('\n  '));
  readersToRun.forEach(note);
  return true;
}

/** For a watch or a stream, which then follow the live definition. An edit goes live as any does, by a run. */
export async function deploy(stack: Stack, plan: Plan, trigger: string): Promise<void> {
  const differs = await announceDeployment(stack.store, plan);
  if (differs === undefined) await storePlan(stack.store.database, plan);
  if (!differs) return;
  const run = await runToEnd(stack, plan, { trigger, date: today(), inputs: [], deploys: true });
  run.warnings.forEach(note);
  if (run.status !== 'completed')
    throw new HeadraceError(
      `${run.error ?? 'The run was cancelled.'}\nThe edit was not deployed, and the earlier definition stays live.`,
    );
}
