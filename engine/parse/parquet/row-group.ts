import type { ColumnPlan } from '../../definition/source.js';
import { withOwnWorkspace, type Workspace } from '../../platform/kernels/workspace.js';
import { areCanonical, bytesToTest } from '../values/canonical-values.js';
import { splitFields, type Delimited, type Fields } from './fields.js';
import { pageHeader, type Bound, type Chunk, type PageKind, type RowGroup } from './format.js';
import { varint } from './thrift.js';

/** DuckDB computes a function once for each entry of a dictionary, if that has fewer than 20,000. */
const MAX_ENTRIES = 19_999;
const MAX_BOUND_BYTES = 256;
const SNAPPY_TABLE_BYTES = 32_768;
/** For headers, and for the bytes that kernels write past an end. */
const SLACK = 256;

export interface RowGroupJob extends Delimited {
  batch: number;
  /** The logical date, in days since 1970. */
  day: number;
  /** By field: how it is declared, if its values should be tested. */
  plans: (ColumnPlan | undefined)[];
}

export interface EncodedRowGroup extends RowGroup {
  bytes: Uint8Array<ArrayBuffer>;
  /** By field. */
  isCanonical: boolean[];
}

const bytesOf = ({ buffer }: BigInt64Array | Int32Array): Uint8Array => new Uint8Array(buffer);
const int64 = (value: number): Uint8Array => bytesOf(BigInt64Array.of(BigInt(value)));
const exactly = (bytes: Uint8Array): Bound => ({ bytes, isExact: true });

/** A long text is cut, so that the footer and the lake's catalog stay small. */
function boundOf(value: Uint8Array, isGreatest: boolean): Bound {
  if (value.length <= MAX_BOUND_BYTES) return exactly(value.slice());
  const highest = Buffer.from('\u{10FFFF}');
  const mustGoOn = (at: number): boolean => value[at]! >> 6 === 0b10 || (isGreatest && value[at] === highest[0]);
  let end = MAX_BOUND_BYTES;
  while (end < value.length && mustGoOn(end)) end++;
  return { bytes: Uint8Array.from([...value.subarray(0, end), ...(isGreatest ? highest : [])]), isExact: false };
}

/** Writes the columns of one row group, one after another. */
class Encoder {
  readonly chunks: Chunk[] = [];
  readonly isCanonical: boolean[] = [];
  private readonly rows: number;
  private readonly memory: Uint8Array;
  private readonly fields: Fields;
  private readonly entries: Uint32Array;
  private readonly heads: Uint8Array;
  private readonly codes: Uint16Array;
  private readonly slots: Uint16Array;
  private readonly snappyTable: Uint8Array;
  private readonly page: Uint8Array;
  private readonly compressed: Uint8Array;
  private readonly output: Uint8Array;
  private written = 0;

  /** More than all that the constructor takes. Only the pages that are written to count as memory. */
  static bytesFor({ records: { bytes, rows }, width, plans }: RowGroupJob): number {
    const ofTests = plans.reduce((most, plan) => Math.max(most, plan ? bytesToTest(plan) : 0), 0);
    return 8 * bytes + (100 + 16 * width) * rows + 4 * SLACK * (width + 20) + SNAPPY_TABLE_BYTES + ofTests;
  }

  constructor(
    private readonly workspace: Workspace,
    job: RowGroupJob,
  ) {
    const {
      records: { rows, bytes },
      width,
    } = job;
    const take = (length: number): Uint8Array => workspace.take<Uint8Array>(Uint8Array, length);
    this.rows = rows;
    this.memory = new Uint8Array(workspace.region.memory.buffer);
    this.fields = splitFields(workspace, job);
    this.entries = workspace.take<Uint32Array>(Uint32Array, 2 * rows);
    this.heads = take(8 * rows);
    this.codes = workspace.take<Uint16Array>(Uint16Array, rows);
    this.slots = workspace.take<Uint16Array>(Uint16Array, 2 ** Math.min(16, 33 - Math.clz32(rows)));
    this.snappyTable = take(SNAPPY_TABLE_BYTES);
    this.page = take(bytes + 9 * rows + SLACK);
    this.compressed = take(Math.ceil((7 / 6) * this.page.length));
    this.output = take(2 * bytes + (12 + 6 * width) * rows + 2 * SLACK * (width + 3));
  }

  get bytes(): Uint8Array<ArrayBuffer> {
    return this.output.slice(0, this.written);
  }

  addConstant(value: Uint8Array): void {
    const chunk = this.begin({ nulls: 0, least: exactly(value), greatest: exactly(value) });
    this.addPage(chunk, 'dictionary', 1, this.put(0, value));
    const codes = [1, ...varint(2 * this.rows), 0];
    this.addPage(chunk, 'codes', this.rows, this.put(this.putLevels(), codes));
  }

  addLines(lines: Float64Array): void {
    const { rows, entries: values } = this;
    const chunk = this.begin({
      nulls: 0,
      least: exactly(int64(lines[0]!)),
      greatest: exactly(int64(lines[rows - 1]!)),
    });
    for (let row = 0; row < rows; row++) {
      values[2 * row] = lines[row]!;
      values[2 * row + 1] = lines[row]! / 2 ** 32;
    }
    const plain = this.memory.subarray(values.byteOffset, values.byteOffset + values.byteLength);
    this.addPage(chunk, 'values', rows, this.put(this.putLevels(), plain));
  }

  addField(field: number, plan?: ColumnPlan): void {
    const { kernels } = this.workspace;
    const { rows, entries, codes, slots, page } = this;
    const { values, count, presence } = this.fields(field);
    kernels.clear(slots.byteOffset, slots.byteLength);
    const size = kernels.numberValues(
      values.byteOffset,
      count,
      Math.min(MAX_ENTRIES, count >> 1),
      slots.byteOffset,
      Math.log2(slots.length),
      entries.byteOffset,
      this.heads.byteOffset,
      codes.byteOffset,
    );
    const nulls = rows - count;
    const [different, differentCount] = size > 0 ? [entries, size] : [values, count];
    this.isCanonical[field] =
      plan !== undefined &&
      !(plan.required && nulls > 0) &&
      areCanonical(this.workspace, plan, different, differentCount);
    const chunk = this.begin({ nulls, ...this.boundsOf(different, differentCount) });
    if (size === 0) {
      const start = this.putLevels(presence);
      return this.addPage(
        chunk,
        'values',
        rows,
        start + kernels.writePlain(values.byteOffset, count, page.byteOffset + start),
      );
    }
    this.addPage(chunk, 'dictionary', size, kernels.writePlain(entries.byteOffset, size, page.byteOffset));
    const [bits, groups] = [Math.max(1, 32 - Math.clz32(size - 1)), Math.ceil(count / 8)];
    const start = this.put(this.putLevels(presence), [bits, ...varint(2 * groups + 1)]);
    const end = start + bits * groups;
    // The last group of eight is filled up with zeros.
    page.fill(0, end - bits, end);
    kernels.packCodes(codes.byteOffset, count, bits, page.byteOffset + start);
    this.addPage(chunk, 'codes', rows, end);
  }

  private boundsOf(spans: Uint32Array, count: number): Pick<Chunk, 'least' | 'greatest'> {
    const bound = (sign: number): Bound => {
      const index = this.workspace.kernels.findExtreme(spans.byteOffset, count, sign);
      return boundOf(this.memory.subarray(spans[2 * index], spans[2 * index + 1]), sign < 0);
    };
    return count > 0 ? { least: bound(1), greatest: bound(-1) } : {};
  }

  private begin(statistics: Pick<Chunk, 'nulls' | 'least' | 'greatest'>): Chunk {
    this.chunks.push({ ...statistics, dictionaryBytes: 0, bytes: 0, uncompressedBytes: 0 });
    return this.chunks.at(-1)!;
  }

  /** Writes to the page at `start`, and gives where that ends. */
  private put(start: number, bytes: ArrayLike<number>): number {
    this.page.set(bytes, start);
    return start + bytes.length;
  }

  /** Begins a data page with which rows have a value: a bit for each, or one run if all have. */
  private putLevels(presence?: Uint8Array): number {
    const end = presence
      ? this.put(this.put(4, varint(2 * presence.length + 1)), presence)
      : this.put(4, [...varint(2 * this.rows), 1]);
    this.put(0, bytesOf(Int32Array.of(end - 4)));
    return end;
  }

  private addPage(chunk: Chunk, kind: PageKind, count: number, length: number): void {
    const { page, snappyTable, compressed, output } = this;
    const bytes = this.workspace.kernels.compressSnappy(
      page.byteOffset,
      length,
      snappyTable.byteOffset,
      compressed.byteOffset,
    );
    const header = pageHeader(kind, count, length, bytes);
    output.set(header, this.written);
    output.set(compressed.subarray(0, bytes), this.written + header.length);
    this.written += header.length + bytes;
    chunk.bytes += header.length + bytes;
    chunk.uncompressedBytes += header.length + length;
    if (kind === 'dictionary') chunk.dictionaryBytes = chunk.bytes;
  }
}

/** Bronze's columns for at least one record: the batch, the line, the logical date, and each field as text. */
export function encodeRowGroup(job: RowGroupJob): EncodedRowGroup {
  const { records, width, batch, day, plans } = job;
  return withOwnWorkspace(Encoder.bytesFor(job), (workspace) => {
    const encoder = new Encoder(workspace, job);
    encoder.addConstant(int64(batch));
    encoder.addLines(records.lines);
    encoder.addConstant(bytesOf(Int32Array.of(day)));
    for (let field = 0; field < width; field++) encoder.addField(field, plans[field]);
    return { rows: records.rows, chunks: encoder.chunks, bytes: encoder.bytes, isCanonical: encoder.isCanonical };
  });
}
