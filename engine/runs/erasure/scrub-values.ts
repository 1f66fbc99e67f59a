/** Messages cut a long value short, so only its start is looked for. */
const COMPARED_LENGTH = 30;

/** Matches any of `values` as whole words, in any case. Past the compared length, the rest of the quotation goes too. */
export function patternOf(values: string[]): RegExp {
  const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');
  const forms = values
    .map((value) => [...value])
    .sort((a, b) => b.length - a.length)
    .map((letters) =>
      letters.length > COMPARED_LENGTH
        ? `${escaped(letters.slice(0, COMPARED_LENGTH).join(''))}[^"\\n]*`
        : `${escaped(letters.join(''))}(?![A-Za-z\\d])`,
    );
  return new RegExp(`(?<![A-Za-z\\d])(?:${forms.join('|') || '(?!)'})`, 'giu');
}

/** `value` with `[erased]` for each match in its texts, or with `fields` only in the texts under those names. */
export function scrubbed<T>(value: T, pattern: RegExp, fields?: string[]): T {
  return JSON.parse(JSON.stringify(value), (name, part: unknown) => {
    if (fields) return fields.includes(name) ? scrubbed(part, pattern) : part;
    return typeof part === 'string' ? part.replace(pattern, '[erased]') : part;
  }) as T;
}

export const quotes = (value: unknown, pattern: RegExp): boolean =>
  JSON.stringify(scrubbed(value, pattern)) !== JSON.stringify(value);
