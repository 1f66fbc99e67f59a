// The structures of parquet.thrift that bronze's files use. Each is written with its fields' ids.
import { thriftBytes, type Struct } from './thrift.js';

const ENCODINGS = { plain: 0, rle: 3, dictionary: 8 };
const PAGE_TYPES = { data: 0, dictionary: 2 };
const SNAPPY = 1;
const OPTIONAL = 1;
/** Each with its physical and its converted type. */
const COLUMN_TYPES = { bigint: [2, 18], date: [1, 6], text: [6, 0] };

export const MAGIC = Buffer.from('PAR1');

export interface FileColumn {
  name: string;
  type: keyof typeof COLUMN_TYPES;
}

/** No value is beyond it. One that is not exact is no value itself. */
export interface Bound {
  bytes: Uint8Array;
  isExact: boolean;
}

/** One column of a row group: a data page, perhaps after a dictionary page. */
export interface Chunk {
  /** 0 without a dictionary. */
  dictionaryBytes: number;
  bytes: number;
  uncompressedBytes: number;
  nulls: number;
  least?: Bound;
  greatest?: Bound;
}

export interface RowGroup {
  rows: number;
  chunks: Chunk[];
}

export type PageKind = 'dictionary' | 'codes' | 'values';

export function pageHeader(kind: PageKind, count: number, uncompressedBytes: number, bytes: number): Uint8Array {
  const sizes = { 2: uncompressedBytes, 3: bytes };
  if (kind === 'dictionary')
    return thriftBytes({ 1: PAGE_TYPES.dictionary, ...sizes, 7: { 1: count, 2: ENCODINGS.plain } });
  const encoding = kind === 'codes' ? ENCODINGS.dictionary : ENCODINGS.plain;
  return thriftBytes({
    1: PAGE_TYPES.data,
    ...sizes,
    5: { 1: count, 2: encoding, 3: ENCODINGS.rle, 4: ENCODINGS.rle },
  });
}

function columnChunk({ name, type }: FileColumn, chunk: Chunk, rows: number, offset: number): Struct {
  const { dictionaryBytes, nulls, least, greatest } = chunk;
  const statistics = { 3: BigInt(nulls), 5: greatest?.bytes, 6: least?.bytes, 7: greatest?.isExact, 8: least?.isExact };
  return {
    2: 0n,
    3: {
      1: COLUMN_TYPES[type][0],
      2: [ENCODINGS.plain, ENCODINGS.rle, ...(dictionaryBytes > 0 ? [ENCODINGS.dictionary] : [])],
      3: [name],
      4: SNAPPY,
      5: BigInt(rows),
      6: BigInt(chunk.uncompressedBytes),
      7: BigInt(chunk.bytes),
      9: BigInt(offset + dictionaryBytes),
      11: dictionaryBytes > 0 ? BigInt(offset) : undefined,
      12: statistics,
    },
  };
}

/** What ends a file in which `groups` follow the magic word without gaps. */
export function footer(columns: FileColumn[], groups: RowGroup[]): Buffer {
  let offset = MAGIC.length;
  const rowGroups = groups.map(({ rows, chunks }): Struct => {
    const start = offset;
    const described = chunks.map((chunk, index) => {
      offset += chunk.bytes;
      return columnChunk(columns[index]!, chunk, rows, offset - chunk.bytes);
    });
    const uncompressedBytes = chunks.reduce((total, chunk) => total + chunk.uncompressedBytes, 0);
    return { 1: described, 2: BigInt(uncompressedBytes), 3: BigInt(rows), 5: BigInt(start), 6: BigInt(offset - start) };
  });
  const schema = columns.map(({ name, type }) => ({
    1: COLUMN_TYPES[type][0],
    3: OPTIONAL,
    4: name,
    6: COLUMN_TYPES[type][1],
  }));
  const metadata = thriftBytes({
    1: 1,
    2: [{ 4: 'schema', 5: columns.length }, ...schema],
    3: BigInt(groups.reduce((total, { rows }) => total + rows, 0)),
    4: rowGroups,
    6: 'Headrace',
    // Without an order for each column, readers may ignore the bounds.
    7: columns.map(() => ({ 1: {} })),
  });
  const length = Buffer.alloc(4);
  length.writeUInt32LE(metadata.length);
  return Buffer.concat([metadata, length, MAGIC]);
}
