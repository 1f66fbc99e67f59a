import { join, resolve } from 'node:path';
import { importDbtProject } from '../../engine/authoring/dbt/import.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { plural } from '../../engine/platform/support/text.js';
import { print } from '../output/terminal.js';

export async function initDbt(name: string, project: string): Promise<void> {
  const folder = join('pipelines', name);
  const { carried, notes, leftOut } = await importDbtProject(name, project, folder);
  const section = (title: string, items: string[]): string[] =>
    items.length > 0 ? [[title, ...items].join('\n  ')] : [];
  print(
    [
      `Carried over ${Object.entries(carried)
        .map(([kind, count]) => plural(count, kind))
        .join(', ')}.`,
      ...section('With a difference:', notes),
      ...section('Not carried over:', leftOut),
      `Wrote ${folder}.`,
    ].join('\n\n'),
  );
  await compilePipeline(resolve(folder));
  print(`Next: headrace run ${name}`);
}
