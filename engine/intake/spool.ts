import { randomUUID } from 'node:crypto';
import { appendFile } from 'node:fs/promises';
import { join } from 'node:path';
import { literal } from '../support/sql.js';
import { csvLine } from './headers.js';
import { MAX_ROW_BYTES } from './limits.js';

const LF = 0x0a;
const ZERO = 0x30;
const MAX_NUMBER_BYTES = 20;

/** A path under `scratch` that nothing else has. */
export function scratchPath(scratch: string, extension: string): string {
  return join(scratch, `${randomUUID()}.${extension}`);
}

/** A scratch file of strict CSV for DuckDB to read, in which every record begins with its line in the user's file. */
export class Spool {
  path: string;
  rows = 0;
  bytes = 0;
  private buffer = Buffer.allocUnsafe(1 << 16);
  private used = 0;

  constructor(
    private readonly scratch: string,
    private readonly separator: string,
  ) {
    this.path = scratchPath(scratch, 'csv');
  }

  /** Adds a record that is strict CSV already. */
  addBytes(line: number, data: Buffer, start: number, end: number): void {
    const needed = this.used + end - start + MAX_NUMBER_BYTES;
    if (needed > this.buffer.length) this.buffer = Buffer.concat([this.buffer], needed * 2);
    const { buffer } = this;
    let at = this.used;
    for (let power = 1; power <= line; power *= 10) at++;
    for (let rest = line, digit = at - 1; rest > 0; rest = Math.floor(rest / 10)) buffer[digit--] = ZERO + (rest % 10);
    buffer[at++] = this.separator.charCodeAt(0);
    at += data.copy(buffer, at, start, end);
    buffer[at++] = LF;
    this.used = at;
    this.rows++;
  }

  addFields(line: number, fields: string[]): void {
    const record = Buffer.from(csvLine(fields, this.separator));
    this.addBytes(line, record, 0, record.length);
  }

  async flush(): Promise<void> {
    if (this.used === 0) return;
    await appendFile(this.path, this.buffer.subarray(0, this.used));
    this.bytes += this.used;
    this.used = 0;
  }

  /** Carries on in a new file, and leaves the flushed one to the caller. */
  rotate(): void {
    this.path = scratchPath(this.scratch, 'csv');
    this.rows = this.bytes = 0;
  }

  /** A query for what was flushed. It runs on one thread, so that DuckDB never has to guess where a record begins. */
  query(lineColumn: string, textColumns: string[]): string {
    const columns = [`${lineColumn}: 'bigint'`, ...textColumns.map((name) => `${name}: 'varchar'`)];
    // Quoting can double a row, and decoding it can treble it.
    const maxLine = 4 * MAX_ROW_BYTES;
    return `from read_csv(${literal(this.path)}, columns = {${columns.join(', ')}}, auto_detect = false, header = false,
      delim = ${literal(this.separator)}, quote = '"', escape = '"', new_line = '\\n', hive_partitioning = false,
      parallel = false, max_line_size = ${maxLine}, buffer_size = ${maxLine})`;
  }
}
