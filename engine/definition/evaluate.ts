import { createRequire, SourceMap, type SourceMapPayload } from 'node:module';
import { dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import { build, type BuildFailure } from 'esbuild';
import { messageOf } from '../platform/support/errors.js';
import * as publicApi from './public-api.js';
import { UserFile } from './user-file.js';

const BUNDLE_NAME = 'headrace-definition.cjs';

/** A file with those that it imports by their paths. npm packages stay outside. */
export async function bundleOwnFiles(file: UserFile): Promise<{ code: string; map: string }> {
  const folder = dirname(file.path);
  try {
    const { outputFiles } = await build({
      entryPoints: [file.path],
      absWorkingDir: folder,
      outfile: BUNDLE_NAME,
      write: false,
      bundle: true,
      packages: 'external',
      platform: 'node',
      format: 'cjs',
      sourcemap: 'external',
      // A tsconfig's `paths` may point `headrace` at its type declarations.
      tsconfigRaw: {},
      define: {
        'import.meta.dirname': JSON.stringify(folder),
        'import.meta.url': JSON.stringify(pathToFileURL(file.path).href),
      },
      logLevel: 'silent',
    });
    const textOf = (ending: string): string => outputFiles.find(({ path }) => path.endsWith(ending))?.text ?? '';
    return { code: textOf('.cjs'), map: textOf('.map') };
  } catch (error) {
    const [first] = (error as Partial<BuildFailure>).errors ?? [];
    if (!first?.location) throw error;
    throw new UserFile(resolve(folder, first.location.file)).errorAt(first.location.line, first.text);
  }
}

function thrownAt(error: unknown, map: string, file: UserFile): Error {
  const frame = /headrace-definition\.cjs:(\d+):(\d+)/.exec((error instanceof Error && error.stack) || '');
  const entry = new SourceMap(JSON.parse(map) as SourceMapPayload).findEntry(
    Number(frame?.[1]) - 1,
    Number(frame?.[2]),
  );
  const message = messageOf(error).split('\n')[0] ?? '';
  if (!frame || !('originalSource' in entry)) return file.errorAt(1, message);
  return new UserFile(resolve(dirname(file.path), entry.originalSource)).errorAt(entry.originalLine + 1, message);
}

/**
 * The default export of a TypeScript file. It is bundled afresh each time and never enters Node's module cache, so
 * edits are seen at once, and `headrace` resolves to this copy wherever the file lives.
 */
export async function evaluateDefaultExport(file: UserFile): Promise<unknown> {
  const { code, map } = await bundleOwnFiles(file);
  const requireNearby = createRequire(file.path);
  const load = (name: string): unknown => (name === 'headrace' ? publicApi : requireNearby(name));
  const module: { exports: { default?: unknown } } = { exports: {} };
  try {
    compileFunction(code, ['module', 'exports', 'require'], { filename: BUNDLE_NAME })(module, module.exports, load);
  } catch (error) {
    throw thrownAt(error, map, file);
  }
  if (module.exports.default === undefined) throw file.errorAt(1, 'this file has no `export default`.');
  return module.exports.default;
}
