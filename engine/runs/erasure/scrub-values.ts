/** Messages cut a long value short, so only its start is looked for. */
const COMPARED_LENGTH = 30;

const SHORTEST = 3;
const WORD_START = /(?<![A-Za-z\d])\S/gu;

export type Scrub = (text: string) => string;

/**
 * Replaces any of `values`, as whole words in any case, by `[erased]`. Past the compared length, the rest of the quotation
 * goes too. A regular expression of them all would be too large for a person with many rows.
 */
export function scrubOf(values: string[]): Scrub {
  const folded = (text: string, start: number, length: number): string =>
    text.slice(start, start + length).toLowerCase();
  const starts = new Set(values.map((value) => folded(value, 0, SHORTEST)));
  const long = new Set(
    values.filter(({ length }) => length > COMPARED_LENGTH).map((value) => folded(value, 0, COMPARED_LENGTH)),
  );
  const whole = new Set(values.map((value) => value.toLowerCase()));
  const lengthAt = (text: string, at: number): number => {
    if (!starts.has(folded(text, at, SHORTEST))) return 0;
    if (long.has(folded(text, at, COMPARED_LENGTH)))
      return COMPARED_LENGTH + text.slice(at + COMPARED_LENGTH).search(/["\n]|$/);
    for (let length = COMPARED_LENGTH; length >= SHORTEST; length--)
      if (whole.has(folded(text, at, length)) && !/[A-Za-z\d]/.test(text.charAt(at + length))) return length;
    return 0;
  };
  return (text) => {
    let [clean, done] = ['', 0];
    for (const { index } of text.matchAll(WORD_START)) {
      const length = index < done ? 0 : lengthAt(text, index);
      if (length > 0) [clean, done] = [`${clean}${text.slice(done, index)}[erased]`, index + length];
    }
    return clean + text.slice(done);
  };
}

/** `value` with `[erased]` for each match in its texts, or with `fields` only in the texts under those names. */
export function scrubbed<T>(value: T, scrub: Scrub, fields?: string[]): T {
  return JSON.parse(JSON.stringify(value), (name, part: unknown) => {
    if (fields) return fields.includes(name) ? scrubbed(part, scrub) : part;
    return typeof part === 'string' ? scrub(part) : part;
  }) as T;
}

export const quotes = (value: unknown, scrub: Scrub): boolean =>
  JSON.stringify(scrubbed(value, scrub)) !== JSON.stringify(value);
