import { formatCount } from '../platform/support/text.js';
import { placeOfLine } from './formats/cell-lines.js';

const MAX_LISTED = 12;
/** The most characters of a value that a message shows. */
export const MAX_SHOWN = 60;

/** Text from a file, made fit for one line of a message. */
export function shortened(text: string): string {
  const flat = text.replace(/\p{Cc}+/gu, ' ');
  return flat.length > MAX_SHOWN ? `${flat.slice(0, MAX_SHOWN)}…` : flat;
}

/** "a, b, c", or the first few and how many more. */
export function listed(names: readonly string[]): string {
  const shown = names.slice(0, MAX_LISTED).map(shortened).join(', ');
  return names.length > MAX_LISTED ? `${shown} and ${formatCount(names.length - MAX_LISTED)} more` : shown;
}

/** "line 4,211", or for a row that was unpivoted "line 5, column 12". */
export function lineName(number: number): string {
  const { line, column } = placeOfLine(number);
  return `line ${formatCount(line)}${column > 0 ? `, column ${column}` : ''}`;
}

/** "day3.csv, line 4,211". */
export function sourceLocation(file: string, line: number): string {
  return `${file}, ${lineName(line)}`;
}
