import { statSync } from 'node:fs';
import { relative, resolve, sep } from 'node:path';
import { namesOf } from '../../engine/definition/lookup.js';
import type { Plan } from '../../engine/definition/pipeline.js';
import { loadPlan } from '../../engine/tables/load-plan.js';
import { currentPlan } from '../../engine/definition/stored-plans.js';
import type { Run } from '../../engine/runs/run.js';
import { readPage } from '../../engine/serve/pages.js';
import { readSettings } from '../../engine/platform/settings.js';
import { readPublication } from '../../engine/lake/store/publication.js';
import { UsageError } from '../../engine/platform/support/errors.js';
import { formatCount, plural } from '../../engine/platform/support/text.js';
import { Arrivals } from '../../engine/runs/watching/arrivals.js';
import { FolderWatch } from '../../engine/runs/watching/folder.js';
import { takenFiles } from '../../engine/runs/watching/watched-files.js';
import { serveWatch } from '../../workers/folder-worker.js';
import { onInterrupt } from '../interrupt.js';
import { rowsLine } from '../output/summary.js';
import { formatMoment, formatSeconds, formatTable, note, print, type Cell } from '../output/terminal.js';
import { readSettingsOf, type ReadOptions } from '../read-options.js';
import { withStack, type Stack } from '../stack/use.js';
import { deploy } from '../deploy.js';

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
    const rows = JSON.parse(rowsJson.toString()) as Record<string, unknown>[];
    const cells = rows.map((row) =>
      Object.values(row).map((value) => (value && typeof value === 'object' ? JSON.stringify(value) : (value as Cell))),
    );
    const rest = total > rows.length ? `\nand ${formatCount(total - rows.length)} more` : '';
    sections.push(`${name}\n${formatTable(cells, namesOf(columns))}${rest}`);
  }
  return sections.join('\n\n');
}

async function report(stack: Stack, run: Run, names: string[]): Promise<void> {
  const files = names.length > 3 ? plural(names.length, 'file') : names.join(', ');
  const head = `${formatMoment(run.createdAt)}  ${files ? `${files}: ${rowsLine(run)}` : 'The other files are published'}`;
  if (run.status !== 'completed')
    return note([`${head}; the run ${run.status}`, ...run.warnings, run.error ?? ''].join('\n'));
  print(`${head}, in ${formatSeconds(run.seconds)}`);
  run.warnings.forEach(note);
  const { database } = stack.store;
  const isPublished = (await readPublication(database, run.pipeline))?.runId === run.id;
  if (isPublished) print(`\n${await countsOf(stack, (await currentPlan(database, run.pipeline)).plan)}\n`);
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
    await deploy(stack, plan, 'watch');
    const watcher = new FolderWatch(folder, plan.watch.quietSeconds * 1000, await takenFiles(database, pipeline));
    let trouble: string | undefined;
    note(`Watching ${folder} for ${pipeline}. Ctrl-C stops it.`);
    await serveWatch(stack.store, stack.orchestrator, {
      pipeline,
      read,
      arrivals: new Arrivals(watcher),
      stopping: stopping.signal,
      onRun: (run, files) =>
        report(
          stack,
          run,
          files.map(({ path }) => relative(folder, path)),
        ),
      onTrouble(message) {
        if (message && message !== trouble) note(`Trying again after: ${message}`);
        trouble = message;
      },
    });
  });
}
