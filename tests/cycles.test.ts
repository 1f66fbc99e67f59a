import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../engine/platform/support/package-root.js';

/** Includes imports of types, re-exports and dynamic imports. */
const importsIn = (file, text) =>
  ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => join(dirname(file), fileName).replace(/\.js$/, '.ts'));

function cyclesAmong(texts) {
  const cycles = [];
  const visited = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(' -> '));
    if (visited.has(file)) return;
    visited.add(file);
    for (const imported of importsIn(file, texts[file] ?? '')) visit(imported, [...path, file]);
  };
  for (const file of Object.keys(texts)) visit(file, []);
  return cycles;
}

test('a cycle is found through any kind of import', () => {
  const texts = {
    'a.ts': "import type { B } from './in/b.js';",
    'in/b.ts': "export * from '../c.js';",
    'c.ts': "await import('./a.js');",
  };
  expect(cyclesAmong(texts)).toEqual(['a.ts -> in/b.ts -> c.ts -> a.ts']);
});

test('no file of the engine imports itself through others', () => {
  const engine = join(PACKAGE_ROOT, 'engine');
  const files = readdirSync(engine, { recursive: true }).filter((file) => file.endsWith('.ts'));
  expect(files).toContain('index.ts');
  expect(
    cyclesAmong(Object.fromEntries(files.map((file) => [file, readFileSync(join(engine, file), 'utf8')]))),
  ).toEqual([]);
});
