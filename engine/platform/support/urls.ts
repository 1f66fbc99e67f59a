import { unescape } from 'node:querystring';

/** Whether it is an HTTP address, or starts with a secret that holds one. */
export function isUrl(reference: string): boolean {
  return /^(https?:\/\/|\{\{secret\.)/i.test(reference);
}

const CREDENTIAL_NAME =
  /^(key|sig|pwd|auth|cookie)$|(token|secret|password|passwd|signature|credential|authorization|(api|access|auth|private|secret|subscription)key)$/i;

/** Whether a header or query parameter of this name is likely to hold a credential. */
export function namesCredential(name: string): boolean {
  return CREDENTIAL_NAME.test(name.replace(/[-_.]/g, '')) && !/page|next|continuation/i.test(name);
}

/** The password of a URL, and the values of those query parameters that look like credentials, as they are written. */
export function credentialsIn(url: string): string[] {
  const [, user, password] = /^[\w+]+:\/\/([^:/?#]*)(?::([^/?#]*))?@/.exec(url) ?? [];
  // Some APIs take their key as the user name, with no password.
  const login = password || (isUrl(url) ? user : undefined);
  const parameters = [...url.matchAll(/[?&]([^=&#]+)=([^&#]+)/g)].filter(([, name]) => namesCredential(name!));
  return [...(login ? [login] : []), ...parameters.map(([, , value]) => value!)];
}

/** Masking a shorter value would garble every message, and so give the value away. */
const MIN_MASKED_LENGTH = 6;
const masked = new Set<string>();

/** Makes `withoutPasswords` hide a value, in the spellings that a driver or a server may quote it in. */
export function maskFromNowOn(value: string): void {
  // A URL's own words, such as a password "postgres", stay readable.
  const parts = credentialsIn(value).filter((part) => value.split(part).length === 2);
  for (const text of [value, ...parts, ...parts.map((part) => unescape(part))]) {
    const spellings = [text, encodeURIComponent(text), JSON.stringify(text).slice(1, -1), text.replaceAll("'", "''")];
    if (text.length >= MIN_MASKED_LENGTH) for (const spelling of spellings) masked.add(spelling);
  }
}

export const holdsSecret = (text: string): boolean => [...masked].some((value) => text.includes(value));

/** Masks every secret that this process has read, and the password of any URL or connection string in `message`. */
export function withoutPasswords(message: string): string {
  return [...masked]
    .sort((a, b) => b.length - a.length)
    .reduce((text, value) => text.replaceAll(value, '***'), message)
    .replace(/(:\/\/[^\s:/@]*):[^\s/]*@/g, '$1:***@')
    .replace(/(password\s*=\s*)('(\\.|[^\\'])*'|[^\s&"]+)/g, '$1***');
}
