import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build, transform } from 'esbuild';

const ENTRIES = [
  'cli/program',
  'cli/stack/supervisor',
  'workers/supervised',
  'engine/learning/threads/thread',
  'engine/intake/intake-thread',
];
/** Every command that compiles a pipeline would load its hundred files. Other packages stay outside. */
const INLINED = 'zod';

const otherPackages = {
  name: 'other packages',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^[^./]/ }, ({ path }) => (path === INLINED ? undefined : { path, external: true })),
};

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
  const licence = join(outdir, `${INLINED}.LICENSE`);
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
    plugins: [otherPackages, apiNames],
  });
  writeFileSync(licence, readFileSync(join(root, 'node_modules', INLINED, 'LICENSE')));
}
