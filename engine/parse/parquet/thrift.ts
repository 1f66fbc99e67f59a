// Thrift's compact protocol, in which Parquet writes its page headers and its footer.

const TYPES = { true: 1, false: 2, int32: 5, int64: 6, binary: 8, list: 9, struct: 12 };

/** A number is a 32-bit integer, and a bigint a 64-bit one. Neither may be negative. */
type Value = number | bigint | boolean | string | Uint8Array | Value[] | Struct;

/** By field id. */
export interface Struct {
  [id: number]: Value | undefined;
}

export function varint(value: number): number[] {
  return value < 128 ? [value] : [128 + (value % 128), ...varint(Math.floor(value / 128))];
}

function typeOf(value: Value): number {
  if (typeof value === 'boolean') return TYPES[`${value}`];
  if (typeof value === 'number') return TYPES.int32;
  if (typeof value === 'bigint') return TYPES.int64;
  if (typeof value === 'string' || value instanceof Uint8Array) return TYPES.binary;
  return Array.isArray(value) ? TYPES.list : TYPES.struct;
}

function write(bytes: number[], value: Value): void {
  // A boolean is all in its field's type.
  if (typeof value === 'boolean') return;
  if (typeof value === 'number' || typeof value === 'bigint') bytes.push(...varint(2 * Number(value)));
  else if (typeof value === 'string') write(bytes, Buffer.from(value));
  else if (value instanceof Uint8Array) {
    bytes.push(...varint(value.length));
    for (const byte of value) bytes.push(byte);
  } else if (Array.isArray(value)) {
    const { length } = value;
    bytes.push((Math.min(length, 15) << 4) | typeOf(value[0] ?? {}), ...(length < 15 ? [] : varint(length)));
    for (const item of value) write(bytes, item);
  } else {
    let previous = 0;
    for (const [id, field] of Object.entries(value) as [string, Value | undefined][]) {
      if (field === undefined) continue;
      // No two neighbouring ids that are used here are more than 15 apart.
      bytes.push(((Number(id) - previous) << 4) | typeOf(field));
      write(bytes, field);
      previous = Number(id);
    }
    bytes.push(0);
  }
}

export function thriftBytes(struct: Struct): Uint8Array {
  const bytes: number[] = [];
  write(bytes, struct);
  return Uint8Array.from(bytes);
}
