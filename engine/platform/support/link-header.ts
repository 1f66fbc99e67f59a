/** The address that a response's `Link` header gives as `rel="next"` (RFC 8288). */
export function nextLink(headers: Headers, base: URL): URL | undefined {
  for (const [, target = '', parameters = ''] of (headers.get('link') ?? '').matchAll(
    /<([^>]*)>((?:"[^"]*"|[^<"])*)/g,
  )) {
    const [, quoted, bare] = /;\s*rel\s*=\s*(?:"([^"]*)"|([^\s;,]+))/i.exec(parameters) ?? [];
    // Sentry always links a next page, and marks the one that would be empty.
    if (/(^|\s)next(\s|$)/i.test(quoted ?? bare ?? '') && !/results="false"/.test(parameters))
      return new URL(target, base);
  }
  return undefined;
}
