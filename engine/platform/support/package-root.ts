import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

function findPackageRoot(): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, 'package.json'))) folder = dirname(folder);
  return folder;
}

/** The folder of Headrace's own package.json, whether this code runs from source or from dist/. */
export const PACKAGE_ROOT: string = findPackageRoot();

/** Where scripts/build-bundles.js puts the code that a process or thread starts with. */
export function bundledFile(name: 'program' | 'supervisor' | 'supervised' | 'thread' | 'intake-thread'): string {
  return join(PACKAGE_ROOT, 'dist/bundles', `${name}.js`);
}
