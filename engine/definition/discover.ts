import { existsSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Queryable } from '../platform/postgres/database.js';
import { NotFoundError } from '../platform/support/errors.js';
import { PACKAGE_ROOT } from '../platform/support/package-root.js';
import { suggestion } from '../platform/support/text.js';

export const DEFINITION_FILE = 'pipeline.ts';

function foldersIn(parent: string): [name: string, folder: string][] {
  return (existsSync(parent) ? readdirSync(parent).sort() : [])
    .filter((name) => existsSync(join(parent, name, DEFINITION_FILE)))
    .map((name) => [name, join(parent, name)]);
}

/** The folder of each pipeline, by name. One in `./pipelines/` takes the place of a shipped one of that name. */
export function pipelineFolders(): Map<string, string> {
  return new Map([...foldersIn(join(PACKAGE_ROOT, 'pipelines')), ...foldersIn(resolve('pipelines'))]);
}

/** The names to list or suggest: the project's own pipelines or, while it has none, the shipped ones. */
export function projectPipelines(): string[] {
  const own = foldersIn(resolve('pipelines')).map(([name]) => name);
  return own.length > 0 ? own : [...pipelineFolders().keys()];
}

/** Those, and the shipped ones that have been run. */
export async function listedPipelines(database: Queryable): Promise<string[]> {
  const [own, all] = [projectPipelines(), [...pipelineFolders().keys()]];
  const used = await database.query<{ name: string }>(
    `select name from unnest($1::text[]) name where exists (select from headrace.runs where pipeline = name)
       or exists (select from headrace.publications where pipeline = name)`,
    [all],
  );
  return all.filter((name) => own.includes(name) || used.some((each) => each.name === name));
}

export function pipelineFolder(name: string): string {
  const folder = pipelineFolders().get(name);
  if (!folder) throw new NotFoundError(`There is no pipeline ${name}. ${suggestion(name, projectPipelines())}`);
  return folder;
}

/** The files in a pipeline's folder and below it, by their paths from there. Hidden folders and packages are left out. */
export function filesBelow(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith('.') && name !== 'node_modules')
    .flatMap((entry) =>
      entry.isDirectory() ? filesBelow(join(folder, entry.name)).map((path) => `${entry.name}/${path}`) : entry.name,
    )
    .sort();
}
