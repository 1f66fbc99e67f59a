import type { Records } from './fields.js';

const GROUP_ROWS = 65_536;
const GROUP_BYTES = 13_000_000;
/** Records that lie this close are copied as one, with what is between them. */
const MAX_GAP = 2;

const emptyRecords = (): Records => ({
  text: new Uint8Array(),
  bytes: 0,
  rows: 0,
  spans: new Uint32Array(),
  lines: new Float64Array(),
});

function grown<T extends Uint8Array | Uint32Array | Float64Array>(array: T, length: number): T {
  const Type = array.constructor as new (buffer: SharedArrayBuffer) => T;
  const larger = new Type(new SharedArrayBuffer(length * array.BYTES_PER_ELEMENT));
  larger.set(array);
  return larger;
}

/** Collects the records of one row group at a time. */
export class RecordBuffer {
  private records = emptyRecords();
  private readonly spare: Records[] = [];
  /** The bytes of the latest records, which have not been copied yet. */
  private run: { data: Buffer; start: number; end: number } | undefined;

  get rows(): number {
    return this.records.rows;
  }

  get isFull(): boolean {
    const { records, run } = this;
    return records.rows >= GROUP_ROWS || records.bytes + (run ? run.end - run.start : 0) >= GROUP_BYTES;
  }

  /** `data` must stay as it is until `flush`. */
  add(line: number, data: Buffer, start: number, end: number): void {
    const { records } = this;
    if (this.run?.data !== data || start < this.run.end || start > this.run.end + MAX_GAP) this.flush();
    const run = (this.run ??= { data, start, end });
    run.end = end;
    if (records.rows === records.lines.length) {
      records.lines = grown(records.lines, 2 * records.rows + 256);
      records.spans = grown(records.spans, 2 * records.lines.length);
    }
    records.spans[2 * records.rows] = records.bytes + start - run.start;
    records.spans[2 * records.rows + 1] = records.bytes + end - run.start;
    records.lines[records.rows++] = line;
  }

  flush(): void {
    const { run, records } = this;
    if (!run) return;
    const bytes = records.bytes + run.end - run.start;
    if (bytes > records.text.length) records.text = grown(records.text, 2 * bytes);
    records.text.set(run.data.subarray(run.start, run.end), records.bytes);
    records.bytes = bytes;
    this.run = undefined;
  }

  /** Gives the records so far, and begins the next group. */
  take(): Records {
    this.flush();
    const { records } = this;
    this.records = this.spare.pop() ?? emptyRecords();
    return records;
  }

  /** For a group that has been written. Fresh memory costs more than filling it. */
  reuse(records: Records): void {
    this.spare.push({ ...records, bytes: 0, rows: 0 });
  }
}
