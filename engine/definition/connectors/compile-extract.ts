import type { Compilation } from '../compilation.js';
import type { ConnectedSource, DeclaredSource } from './connected-source.js';
import { exactColumns } from './exact-columns.js';

export async function compileExtract(
  compilation: Compilation,
  _: string[],
  source: DeclaredSource,
): Promise<ConnectedSource> {
  await compilation.includeCode();
  return { ...source, extract: true, columns: exactColumns(source.columns) };
}
