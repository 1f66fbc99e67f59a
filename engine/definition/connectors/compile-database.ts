import { hasSecret } from '../../platform/support/secrets.js';
import type { Compilation } from '../compilation.js';
import type { ConnectedSource, DeclaredSource } from './connected-source.js';
import { requireSecretsInUrl } from './credentials.js';
import { DATABASE_URL_FORMS, databaseKindOf, databasePath, isFileDatabase } from './database.js';
import { exactColumns } from './exact-columns.js';

export function compileDatabase(
  compilation: Compilation,
  sourcePath: string[],
  source: DeclaredSource,
): ConnectedSource {
  const { key, mode, replaceBy } = source;
  const { url, cursor } = source.database!;
  const optionPath = [...sourcePath, 'database'];
  requireSecretsInUrl(compilation, [...optionPath, 'url'], url);
  const kind = databaseKindOf(url);
  if (!kind && !hasSecret(url)) throw compilation.errorAt([...optionPath, 'url'], `give ${DATABASE_URL_FORMS}.`);
  const isLocalFile = isFileDatabase(kind) && !hasSecret(url);
  const database = { ...source.database!, url: isLocalFile ? `${kind}:${compilation.pathOf(databasePath(url))}` : url };
  const exact = { ...source, database, columns: exactColumns(source.columns) };
  const followsDeletions = key.length > 0 && mode !== 'upsert';
  if (!cursor) return { ...exact, mode: mode ?? 'snapshot', followsDeletions };

  const columns = Object.entries(source.columns).map(([name, { type }]) => ({ name, type }));
  compilation.column([...optionPath, 'cursor'], columns, cursor);
  if (key.length === 0 || replaceBy) {
    throw compilation.errorAt(
      [...optionPath, 'cursor'],
      'late and deleted rows are found by their keys, so a cursor needs a key, and no replaceBy. Change that, or remove cursor to read every row.',
    );
  }
  return { ...exact, mode: mode === 'append' ? mode : 'upsert', followsDeletions };
}
