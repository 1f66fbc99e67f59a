import { existsSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { NotFoundError } from '../platform/support/errors.js';
import { PACKAGE_ROOT } from '../platform/support/package-root.js';
import { suggestion } from '../platform/support/text.js';

export const DEFINITION_FILE = 'pipeline.ts';

/** The folder of each pipeline, by name. One in `./pipelines/` takes the place of a shipped one of that name. */
export function pipelineFolders(): Map<string, string> {
  const folders = new Map<string, string>();
  for (const parent of [join(PACKAGE_ROOT, 'pipelines'), resolve('pipelines')].filter(existsSync)) {
    for (const name of readdirSync(parent).sort()) {
      if (existsSync(join(parent, name, DEFINITION_FILE))) folders.set(name, join(parent, name));
    }
  }
  return folders;
}

export function pipelineFolder(name: string): string {
  const folders = pipelineFolders();
  const folder = folders.get(name);
  if (!folder) throw new NotFoundError(`There is no pipeline ${name}. ${suggestion(name, [...folders.keys()])}`);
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
