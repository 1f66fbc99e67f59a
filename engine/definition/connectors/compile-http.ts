import { isUrl, namesCredential } from '../../platform/support/urls.js';
import type { Compilation } from '../compilation.js';
import { isDateType, isNumberType } from '../source.js';
import type { ConnectedSource, DeclaredSource } from './connected-source.js';
import { requireSecret, requireSecretsInUrl } from './credentials.js';
import { exactColumns } from './exact-columns.js';
import type { HttpCursor } from './http.js';

function checkCursor(compilation: Compilation, optionPath: string[], source: DeclaredSource, cursor: HttpCursor): void {
  const columns = Object.entries(source.columns).map(([name, { type }]) => ({ name, type }));
  const { type } = compilation.named([...optionPath, 'column'], 'column', columns, cursor.column);
  const refuse = (message: string): never => {
    throw compilation.errorAt(optionPath, message);
  };
  if (!isDateType(type) && !isNumberType(type)) refuse(`${cursor.column} must be a date, a timestamp or a number.`);
  if (source.replaceBy || (source.mode ?? 'upsert') !== 'upsert')
    refuse("a cursor fetches only some rows, and some of them twice, so it needs mode 'upsert' and no replaceBy.");
  if (source.http!.url.includes('{date}')) refuse('the url asks by {date} already. Remove one of the two.');
}

export function compileHttp(compilation: Compilation, sourcePath: string[], source: DeclaredSource): ConnectedSource {
  const { url, auth, headers, cursor } = source.http!;
  const at = (...path: string[]): string[] => [...sourcePath, 'http', ...path];
  requireSecretsInUrl(compilation, at('url'), url);
  if (auth?.bearer) requireSecret(compilation, at('auth', 'bearer'), auth.bearer);
  if (auth?.basic) requireSecret(compilation, at('auth', 'basic'), auth.basic.user + (auth.basic.password ?? ''));
  for (const [name, value] of Object.entries(headers))
    if (namesCredential(name)) requireSecret(compilation, at('headers', name), value);
  if (!isUrl(url)) throw compilation.errorAt(at('url'), 'give an address that starts with https:// or http://.');
  if (cursor) checkCursor(compilation, at('cursor'), source, cursor);
  return { ...source, columns: exactColumns(source.columns) };
}
