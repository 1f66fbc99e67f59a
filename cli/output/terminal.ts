import stringWidth from 'fast-string-width';

/** Users' text must not be able to steer the terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, '\uFFFD');
}

/** A result, to standard output. */
export function print(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

/** Progress or an error, to standard error. */
export function note(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);
}

/** Writes part of a large result, waiting for the reader. False once the reader has gone. */
export function write(text: string | Buffer): Promise<boolean> {
  return new Promise((resolve) => process.stdout.write(text, (error) => resolve(!error)));
}

export function formatSeconds(seconds: number): string {
  return `${seconds.toFixed(1)} s`;
}

/** A moment in local time, to the second. */
export function formatMoment(moment: string): string {
  return new Date(moment).toLocaleString('sv-SE');
}

export type Cell = string | number | boolean | null;

/** Columns lined up under an optional header; numbers go to the right. */
export function formatTable(rows: Cell[][], header?: string[]): string {
  const texts = [...(header ? [header] : []), ...rows].map((row) =>
    row.map((cell) => printable(String(cell ?? '').replace(/\s/g, ' '))),
  );
  const widths = (texts[0] ?? []).map((_, column) =>
    texts.reduce((width, row) => Math.max(width, stringWidth(row[column] ?? '')), 0),
  );
  const isNumeric = widths.map((_, column) =>
    rows.every((row) => /^(-?[\d,.]+(e-?\d+)?( s)?)?$/.test(String(row[column] ?? ''))),
  );
  if (header)
    texts.splice(
      1,
      0,
      widths.map((width) => '-'.repeat(width)),
    );
  const pad = (text: string, column: number): string => {
    const gap = ' '.repeat(Math.max(0, (widths[column] ?? 0) - stringWidth(text)));
    return isNumeric[column] ? gap + text : text + gap;
  };
  return texts.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}
