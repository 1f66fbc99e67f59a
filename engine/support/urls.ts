export function isUrl(reference: string): boolean {
  return /^https?:\/\//i.test(reference);
}

/** Driver errors quote the address that they could not reach. */
export function withoutPasswords(message: string): string {
  return message.replace(/(:\/\/[^\s:/@]*):[^\s@/]*@/g, '$1:***@');
}
