import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build, transform } from 'esbuild';

const ENTRIES = [
  'cli/program',
  'cli/stack/supervisor',
  'workers/supervised',
  'engine/models/learning/threads/thread',
  'engine/parse/intake-thread',
];
/** Every command that compiles a pipeline would load a hundred files of each. Other packages stay outside. */
const INLINED = ['@duckdb/node-api', 'zod'];

const otherPackages = {
  name: 'other packages',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^[^./]/ }, ({ path }) => (INLINED.includes(path) ? undefined : { path, external: true })),
};

/** The engine gets DuckDB's client through a `require` of its own making, which esbuild cannot follow. */
const duckdbClient = {
  name: "DuckDB's client",
  setup: ({ onLoad }) =>
    onLoad({ filter: /engine.platform.duckdb.api\.js$/ }, () => ({
      contents: `export const duckdbApi = () => require('@duckdb/node-api');`,
    })),
};

/** That client is CommonJS, and requires its native part. */
const REQUIRE = `import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);`;

/** The API's description is made from the names of its classes. Keeping all other names too would slow every start. */
const apiNames = {
  name: 'names of the API',
  setup: ({ onLoad }) =>
    onLoad({ filter: /\.controller\.js$/ }, async ({ path }) => ({
      contents: (await transform(readFileSync(path), { keepNames: true })).code,
    })),
};

/** Joins tsc's output into fewer files, unless it is unchanged. Node takes most of a millisecond to load each module. */
export async function buildBundles(root) {
  const outdir = join(root, 'dist/bundles');
  const licence = join(outdir, 'LICENSES');
  const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const inputs = ['dist/.tsbuildinfo', 'package-lock.json', 'scripts/build-bundles.js'];
  if (inputs.every((path) => changedAt(join(root, path)) < changedAt(licence))) return;
  rmSync(outdir, { recursive: true, force: true });
  await build({
    entryPoints: ENTRIES.map((entry) => join(root, 'dist', `${entry}.js`)),
    absWorkingDir: root,
    entryNames: '[name]',
    outdir,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    banner: { js: REQUIRE },
    plugins: [otherPackages, duckdbClient, apiNames],
  });
  const licenceOf = (name) => `${name}\n\n${readFileSync(join(root, 'node_modules', name, 'LICENSE'))}`;
  writeFileSync(licence, INLINED.map(licenceOf).join('\n'));
}
