import { statSync } from 'node:fs';
import { relative, resolve, sep } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { loadPlan } from '../../engine/definition/compile.js';
import { namesOf } from '../../engine/definition/lookup.js';
import type { Plan } from '../../engine/definition/pipeline.js';
import type { ReadSettings } from '../../engine/intake/types.js';
import { readPage } from '../../engine/publishing/pages.js';
import { readPublication } from '../../engine/publishing/publication.js';
import { createRun } from '../../engine/runs/create-run.js';
import { findRun, graphOf } from '../../engine/runs/history.js';
import type { Run } from '../../engine/runs/run.js';
import { currentPlan, storePlan } from '../../engine/schedules/current-plan.js';
import { readSettings } from '../../engine/settings.js';
import { today } from '../../engine/support/dates.js';
import { messageOf, UsageError } from '../../engine/support/errors.js';
import { formatCount, plural } from '../../engine/support/text.js';
import { FolderWatch, type Sighting } from '../../engine/watching/folder.js';
import { takeFiles, type RunOn } from '../../engine/watching/take-files.js';
import { takenFiles } from '../../engine/watching/watched-files.js';
import { followRun } from '../follow-run.js';
import { onInterrupt } from '../interrupt.js';
import { rowsLine } from '../output/summary.js';
import { formatMoment, formatSeconds, formatTable, note, print, type Cell } from '../output/terminal.js';
import { readSettingsOf, type ReadOptions } from '../read-options.js';
import { withStack, type Stack } from '../stack/use.js';

const POLL_MS = 100;
const SHOWN_ROWS = 30;

async function countsOf({ store: { database } }: Stack, plan: Plan): Promise<string> {
  const tables = (await readPublication(database, plan.name))?.tables ?? [];
  if (plan.watch.show.length === 0)
    return formatTable(
      tables.map(({ name, rows }) => [name, formatCount(rows)]),
      ['table', 'rows'],
    );
  const sections: string[] = [];
  for (const { name, columns } of plan.watch.show.flatMap((shown) => tables.filter((table) => table.name === shown))) {
    const { rowsJson, total } = await readPage(database, plan.name, name, { page: 1, limit: SHOWN_ROWS, filters: [] });
    const rows = JSON.parse(rowsJson) as Record<string, unknown>[];
    const cells = rows.map((row) =>
      Object.values(row).map((value) => (value && typeof value === 'object' ? JSON.stringify(value) : (value as Cell))),
    );
    const rest = total > rows.length ? `\nand ${formatCount(total - rows.length)} more` : '';
    sections.push(`${name}\n${formatTable(cells, namesOf(columns))}${rest}`);
  }
  return sections.join('\n\n');
}

async function report(stack: Stack, plan: Plan, run: Run, names: string[]): Promise<void> {
  const files = names.length > 3 ? plural(names.length, 'file') : names.join(', ');
  const head = `${formatMoment(run.createdAt)}  ${files ? `${files}: ${rowsLine(run)}` : 'The other files are published'}`;
  if (run.status !== 'completed')
    return note([`${head}; the run ${run.status}`, ...run.warnings, run.error ?? ''].join('\n'));
  print(`${head}, in ${formatSeconds(run.seconds)}`);
  run.warnings.forEach(note);
  const isPublished = (await readPublication(stack.store.database, plan.name))?.runId === run.id;
  if (isPublished) print(`\n${await countsOf(stack, plan)}\n`);
}

/** Starts and reports runs. `refresh` takes up a plan that another command has stored, lest each rebuild the other's tables. */
function runner(
  stack: Stack,
  first: Plan,
  folder: string,
  read: ReadSettings,
): { runOn: RunOn; refresh(): Promise<void> } {
  const { store, orchestrator } = stack;
  let plan = first;
  return {
    async refresh() {
      ({ plan } = await currentPlan(store.database, plan.name));
    },
    async runOn(request, files) {
      const settings = { ...read, source: read.source ?? plan.watch.source };
      const id = await createRun(store.database, plan, { trigger: 'watch', date: today(), read: settings, ...request });
      // Should this fail, the worker starts the run: it is on record.
      await orchestrator.startRun(graphOf(await findRun(store.database, id))).catch(() => {});
      const run = await followRun(stack, id, () => {});
      await report(
        stack,
        plan,
        run,
        files.map(({ path }) => relative(folder, path)),
      );
      return run;
    },
  };
}

function checkedFolder(given: string): string {
  const folder = resolve(given);
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    throw new UsageError(`There is no folder at ${folder}. Create it first.`);
  const { home, lake } = readSettings();
  const isSeen = (own: string): boolean =>
    !relative(folder, resolve(own))
      .split(sep)
      .some((name) => name.startsWith('.'));
  const own = [home, ...(lake.includes('://') ? [] : [lake])].find(isSeen);
  if (own) throw new UsageError(`${folder} holds Headrace's own files, in ${own}. Watch another folder.`);
  return folder;
}

export async function watch(pipeline: string, given: string, options: ReadOptions): Promise<void> {
  const plan = await loadPlan(pipeline);
  const folder = checkedFolder(given);
  const read = readSettingsOf(plan, options);
  const stopping = new AbortController();
  onInterrupt(() => stopping.abort());

  await withStack(async (stack) => {
    const { database } = stack.store;
    await storePlan(database, plan);
    const { runOn, refresh } = runner(stack, plan, folder, read);
    const watcher = new FolderWatch(folder, plan.watch.quietSeconds * 1000, await takenFiles(database, pipeline));
    note(`Watching ${folder} for ${pipeline}. Ctrl-C stops it.`);

    let files: Sighting[] = [];
    let trouble: string | undefined;
    while (!stopping.signal.aborted) {
      const startedAt = Date.now();
      let pause: number;
      try {
        if (files.length === 0) files = await watcher.look();
        // A large or distant folder is looked at less often.
        pause = Math.max(POLL_MS, 4 * (Date.now() - startedAt));
        if (files.length > 0) await refresh().then(() => takeFiles(database, pipeline, files, runOn));
        [files, trouble] = [[], undefined];
      } catch (error) {
        // A share that is unmounted, or a Postgres that restarts, comes back.
        if (trouble !== messageOf(error)) note(`Trying again after: ${(trouble = messageOf(error))}`);
        pause = 1000;
      }
      await sleep(pause, undefined, { signal: stopping.signal }).catch(() => {});
    }
  });
}
