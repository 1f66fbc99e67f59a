import { randomUUID } from 'node:crypto';
import { appendFile } from 'node:fs/promises';
import { join } from 'node:path';
import { literal } from '../../platform/support/sql.js';
import { csvLine } from '../layout/headers.js';
import { MAX_ROW_BYTES } from '../limits.js';

/** A path under `scratch` that nothing else has. */
export function scratchPath(scratch: string, extension: string): string {
  return join(scratch, `${randomUUID()}.${extension}`);
}

/** A scratch file of strict CSV for DuckDB to read, in which every record begins with its line in the user's file. */
export class Spool {
  readonly path: string;
  rows = 0;
  private unwritten = '';

  constructor(
    scratch: string,
    private readonly separator: string,
  ) {
    this.path = scratchPath(scratch, 'csv');
  }

  addFields(line: number, fields: string[]): void {
    this.unwritten += `${line}${this.separator}${csvLine(fields, this.separator)}\n`;
    this.rows++;
  }

  async flush(): Promise<void> {
    const text = this.unwritten;
    this.unwritten = '';
    if (text) await appendFile(this.path, text);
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
