import { HeadraceError } from '../../platform/support/errors.js';
import { hasSecret } from '../../platform/support/secrets.js';
import { credentialsIn } from '../../platform/support/urls.js';
import type { Compilation } from '../compilation.js';

/** Refuses a credential that is written out, since the plan is stored. The error has no excerpt, which would show it. */
export function requireSecret({ definitionFile }: Compilation, optionPath: string[], value: string): void {
  if (hasSecret(value)) return;
  const { message } = definitionFile.errorAt(
    optionPath,
    `${optionPath.join('.')}: this holds a credential, which would be stored with every run. ` +
      "Write secret('NAME') in its place, and put NAME=... in the project's .env.",
  );
  throw new HeadraceError(message.split('\n')[0]);
}

export function requireSecretsInUrl(compilation: Compilation, optionPath: string[], url: string): void {
  for (const credential of credentialsIn(url)) requireSecret(compilation, optionPath, credential);
}
