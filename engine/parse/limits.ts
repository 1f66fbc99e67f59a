import { HeadraceError } from '../platform/support/errors.js';
import { formatCount } from '../platform/support/text.js';

export const MAX_ROW_BYTES = 2_000_000;
export const MAX_COLUMNS = 2_000;
export const MAX_ARCHIVE_MEMBERS = 10_000;

/** The library that reads xls, xlsb and ods holds a whole workbook in memory. */
export const MAX_CONVERTED_BYTES = 200_000_000;

const GB = 1e9;
const DEFAULT_MAX_GB = 50;
/** Tables shrink some 5 to 50 times. A file that is both large and far beyond that is not a table. */
const MAX_EXPANSION = 250;

/** Refuses a download, or what comes out of `packedBytes` of an archive, once it has grown too large. */
export function checkSize(name: string, bytes: number, packedBytes = Infinity): void {
  const maxGb = Number(process.env.HEADRACE_MAX_INPUT_GB) || DEFAULT_MAX_GB;
  if (bytes > maxGb * GB) {
    throw new HeadraceError(
      `${name} holds more than the limit of ${maxGb} GB. Send it in parts, or raise HEADRACE_MAX_INPUT_GB.`,
    );
  }
  if (bytes > GB && bytes > packedBytes * MAX_EXPANSION) {
    throw new HeadraceError(
      `${name} unpacks to more than ${MAX_EXPANSION} times its size. If it really is a table, unpack it and send that.`,
    );
  }
}

export function checkColumnCount(name: string, count: number): void {
  if (count <= MAX_COLUMNS) return;
  throw new HeadraceError(
    `${name} has ${formatCount(count)} columns, and the limit is ${formatCount(MAX_COLUMNS)}. ` +
      'Export it again with the columns that you need.',
  );
}

export function rowTooLong(name: string, line: number): HeadraceError {
  return new HeadraceError(
    `${name}, line ${formatCount(line)}: the line is longer than the limit of ${MAX_ROW_BYTES / 1e6} MB. ` +
      'Check that the file is a table with one row per line.',
  );
}
