export function isUrl(reference: string): boolean {
  return /^https?:\/\//i.test(reference);
}

/** Masks the password of any URL or connection string in `message`. Drivers quote their connection string in errors. */
export function withoutPasswords(message: string): string {
  return message
    .replace(/(:\/\/[^\s:/@]*):[^\s@/]*@/g, '$1:***@')
    .replace(/(password\s*=\s*)('(\\.|[^\\'])*'|[^\s&"]+)/g, '$1***');
}
