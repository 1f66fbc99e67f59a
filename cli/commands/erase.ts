import { sourceOf } from '../../engine/definition/lookup.js';
import type { Plan } from '../../engine/definition/pipeline.js';
import { erasedSources, findErasedRows, type ErasedCounts } from '../../engine/runs/erasure/erase-rows.js';
import { erasureOfKey, erasuresOfPeople } from '../../engine/runs/erasure/erasure-of.js';
import { readerRunsOf } from '../../engine/runs/erasure/readers.js';
import { withReaders } from '../../engine/runs/erasure/reach.js';
import { followRun } from '../../engine/runs/follow-run.js';
import type { Run } from '../../engine/runs/run.js';
import { bronzeName } from '../../engine/lake/names.js';
import { existingTables } from '../../engine/lake/layout.js';
import { livePlanOrFiles } from '../../engine/tables/load-plan.js';
import { erasureSalt } from '../../engine/lake/store/erasures.js';
import type { Store } from '../../engine/lake/store/store.js';
import type { Erasure } from '../../engine/parse/erased-rows.js';
import { listed } from '../../engine/parse/wording.js';
import { sum } from '../../engine/platform/support/collections.js';
import { today } from '../../engine/platform/support/dates.js';
import { UsageError } from '../../engine/platform/support/errors.js';
import { plural } from '../../engine/platform/support/text.js';
import { reportRun, runToEnd } from '../follow-run.js';
import { Progress } from '../output/progress.js';
import { note, print, printJson } from '../output/terminal.js';
import { type Stack, withStack, withStore } from '../stack/use.js';

interface EraseOptions {
  person?: string[];
  key?: string[];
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

async function preview(
  { database, lake }: Store,
  plan: Plan,
  erasures: Erasure[],
  { person, json }: EraseOptions,
): Promise<void> {
  const existing = await existingTables(database, plan.name);
  const sources: Record<string, ErasedCounts> = {};
  for (const { source, own } of erasedSources(plan, erasures)) {
    const { rows, malformedRows } = existing.has(`${plan.name}.${bronzeName(source.name)}`)
      ? await lake.withReadOnlySession((session) => findErasedRows({ session, plan }, source, own))
      : { rows: 0, malformedRows: 0 };
    sources[source.name] = { rows, malformedRows };
  }
  if (json) {
    const total = (field: keyof ErasedCounts): number => sum(Object.values(sources).map((counts) => counts[field]));
    return printJson({ rows: total('rows'), malformedRows: total('malformedRows'), ...(person && { sources }) });
  }
  for (const [name, { rows, malformedRows }] of Object.entries(sources))
    print(
      `${name} has ${plural(rows, 'row')} to erase, and ${plural(malformedRows, 'malformed row')} in quarantine that may be theirs.`,
    );
  const others = person ? plan.sources.filter(({ name }) => !Object.hasOwn(sources, name)).map(({ name }) => name) : [];
  if (others.length > 0) print(`Not searched, for lack of a person column: ${listed(others)}.`);
  print(
    `Erasing removes the rows, and rebuilds the tables made from them in ${listed(await withReaders(database, plan.name))}. ` +
      "It deletes those tables' history and the files that the inbox has kept, and turns such rows away from then on. " +
      'It cannot be undone.\nNothing was changed. To erase, add --yes.',
  );
}

/** Follows the erasures that `run` has set off in other pipelines, and those that they set off. */
async function followReaders(stack: Stack, run: Run): Promise<Run[]> {
  const { database } = stack.store;
  const runs = [run];
  for (const { id: earlier } of runs) {
    for (const id of await readerRunsOf(database, earlier)) {
      note(`Run ${id}`);
      const progress = new Progress(stack);
      runs.push(await followRun(database, id, { show: (each) => progress.show(each) }));
    }
  }
  return runs.slice(1);
}

/** `run` with what became of the erasure in other pipelines. It has failed unless it is done in all of them. */
function withOutcomes(run: Run, readers: Run[]): Run & { readers: Pick<Run, 'id' | 'pipeline' | 'status'>[] } {
  const own = readers.flatMap(({ pipeline, warnings }) =>
    warnings.filter((warning) => !run.warnings.includes(warning)).map((warning) => `${pipeline}: ${warning}`),
  );
  const failures = readers
    .filter(({ status }) => status !== 'completed')
    .map(
      ({ pipeline, error = 'The run was cancelled.' }) =>
        `The rows are erased from ${run.pipeline}, but not from ${pipeline}, which reads it: ${error}\nFix that, and erase again.`,
    );
  return {
    ...run,
    warnings: [...run.warnings, ...new Set(own)],
    ...(run.status === 'completed' && failures.length > 0 && { status: 'failed', error: failures.join('\n') }),
    readers: readers.map(({ id, pipeline, status }) => ({ id, pipeline, status })),
  };
}

export async function erase(pipeline: string, source: string | undefined, options: EraseOptions): Promise<void> {
  const { person, key, yes, json } = options;
  if (person ? source !== undefined : source === undefined || !key) {
    throw new UsageError(
      `Say whom to erase, either from every source or from one:\n  headrace erase ${pipeline} --person ID\n  headrace erase ${pipeline} SOURCE --key COLUMN=VALUE`,
    );
  }
  const values = keyValues(key ?? []);
  // Only the hashes go into the run's record.
  const prepare = async ({ database }: Store): Promise<[Plan, Erasure[]]> => {
    const plan = await livePlanOrFiles(database, pipeline);
    // Any salt serves for counting, and the pipeline's own would have to be stored.
    const salt = yes ? await erasureSalt(database, pipeline) : '';
    return [
      plan,
      person ? await erasuresOfPeople(plan, person, salt) : [await erasureOfKey(sourceOf(plan, source!), values, salt)],
    ];
  };
  if (!yes) return withStore(async (store) => preview(store, ...(await prepare(store)), options));
  return withStack(async (stack) => {
    const [plan, erasures] = await prepare(stack.store);
    const run = await runToEnd(stack, plan, { trigger: 'erase', date: today(), inputs: [], erase: erasures });
    const readers = await followReaders(stack, run);
    await reportRun(stack, withOutcomes(run, readers), json);
    const done = new Set(readers.filter(({ status }) => status === 'completed').map((each) => each.pipeline));
    if (!json && done.size > 0) print(`\nAlso erased in ${listed([...done])}.`);
  });
}
