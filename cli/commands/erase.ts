import { sourceOf } from '../../engine/definition/lookup.js';
import { findErasedRows } from '../../engine/runs/erasure/erase-rows.js';
import { erasureOf } from '../../engine/runs/erasure/erasure-of.js';
import { bronzeName } from '../../engine/lake/names.js';
import { existingTables } from '../../engine/lake/layout.js';
import { loadPlan } from '../../engine/tables/load-plan.js';
import { erasureSalt } from '../../engine/lake/store/erasures.js';
import { today } from '../../engine/platform/support/dates.js';
import { UsageError } from '../../engine/platform/support/errors.js';
import { plural } from '../../engine/platform/support/text.js';
import { reportRun, runToEnd } from '../follow-run.js';
import { print, printJson } from '../output/terminal.js';
import { withStack, withStore } from '../stack/use.js';

interface EraseOptions {
  key: string[];
  yes?: boolean;
  json?: boolean;
}

function keyValues(pairs: string[]): Record<string, string> {
  const values = new Map<string, string>();
  for (const pair of pairs) {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (name === undefined || value === undefined)
      throw new UsageError(`--key takes COLUMN=VALUE, such as id=7, but is "${pair}".`);
    if (values.has(name)) throw new UsageError(`--key names ${name} twice. Erase one key at a time.`);
    values.set(name, value);
  }
  return Object.fromEntries(values);
}

export async function erase(pipeline: string, sourceName: string, { key, yes, json }: EraseOptions): Promise<void> {
  const plan = await loadPlan(pipeline);
  const source = sourceOf(plan, sourceName);
  const values = keyValues(key);
  if (yes) {
    return withStack(async (stack) => {
      // Only the hashes go into the run's record.
      const erasure = await erasureOf(source, values, await erasureSalt(stack.store.database, pipeline));
      const request = { trigger: 'erase', date: today(), inputs: [], erase: erasure, rebuild: true };
      await reportRun(stack, await runToEnd(stack, plan, request), json);
    });
  }
  return withStore(async ({ database, lake }) => {
    const erasure = await erasureOf(source, values, await erasureSalt(database, pipeline));
    const hasBronze = (await existingTables(database, pipeline)).has(`${pipeline}.${bronzeName(source.name)}`);
    const counts = hasBronze
      ? await lake.withReadOnlySession((session) => findErasedRows({ session, plan }, erasure))
      : { rows: 0, malformedRows: 0 };
    if (json) return printJson(counts);
    print(
      `${source.name} has ${plural(counts.rows, 'row')} with this key, and ${plural(counts.malformedRows, 'malformed row')} in quarantine that may have it.\n` +
        `Erasing removes them, rebuilds every table of ${pipeline}, deletes its old snapshots and the files that its inbox has kept, ` +
        'and turns the key away from then on. It cannot be undone.\nNothing was changed. To erase, add --yes.',
    );
  });
}
