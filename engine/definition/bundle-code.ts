import { dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build, type BuildFailure } from 'esbuild';
import { formatBytes } from '../platform/support/text.js';
import { UserFile } from './user-file.js';

/** The plan is read for every step. */
const MAX_BYTES = 20_000_000;

/** `pipeline.ts` with all that it imports, npm packages included, so that a worker needs none of those files. */
export interface CodeBundle {
  /** A CommonJS module. It requires only `headrace` and Node's own modules. */
  script: string;
  /** Its source map, with paths relative to the pipeline's folder. */
  map: string;
}

export async function bundleCode(file: UserFile): Promise<CodeBundle> {
  const folder = dirname(file.path);
  const { outputFiles } = await build({
    entryPoints: [file.path],
    absWorkingDir: folder,
    outfile: 'bundle.cjs',
    write: false,
    bundle: true,
    external: ['headrace'],
    platform: 'node',
    target: 'node20',
    format: 'cjs',
    sourcemap: 'external',
    sourcesContent: false,
    tsconfigRaw: {},
    define: {
      'import.meta.dirname': JSON.stringify(folder),
      'import.meta.url': JSON.stringify(pathToFileURL(file.path).href),
    },
    logLevel: 'silent',
  }).catch((error: Partial<BuildFailure>) => {
    const [first] = error.errors ?? [];
    if (!first?.location) throw error;
    const advice = first.text.includes('".node"')
      ? 'A native addon cannot be stored with the plan; use a package in JavaScript or WebAssembly.'
      : 'If it is an npm package, install it in the project.';
    throw new UserFile(resolve(folder, first.location.file)).errorAt(first.location.line, `${first.text}. ${advice}`);
  });
  const textOf = (ending: string): string => outputFiles.find(({ path }) => path.endsWith(ending))!.text;
  const script = textOf('.cjs');
  if (script.length <= MAX_BYTES) return { script, map: textOf('.map') };
  throw file.errorAt(
    1,
    `with its imports this is ${formatBytes(script.length)} of code, and a plan holds ${formatBytes(MAX_BYTES)} at most. Import less.`,
  );
}
