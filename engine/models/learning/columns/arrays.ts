type NumberArray = Uint8Array | Int32Array | Float32Array | Float64Array;

interface ArrayType<T> {
  new (buffer: ArrayBufferLike): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** An array that threads can use without copying it. */
export function sharedArray<T>(Type: ArrayType<T>, length: number): T {
  return new Type(new SharedArrayBuffer(length * Type.BYTES_PER_ELEMENT));
}

export function joined<T extends NumberArray>(Type: ArrayType<T>, parts: NumberArray[]): T {
  const whole = new Type(new ArrayBuffer(sum(parts.map((part) => part.length)) * Type.BYTES_PER_ELEMENT));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}

/** Fills `target` with the items of `source` at the positions in `order`. */
export function gather<T extends NumberArray>(source: NumberArray, order: Int32Array, target: T): T {
  for (let index = 0; index < order.length; index++) target[index] = source[order[index]!]!;
  return target;
}

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let index = 0; index < values.length; index++) total += values[index]!;
  return total;
}

/** How often each of the codes 0 to `size` - 1 occurs. */
export function countCodes(codes: ArrayLike<number>, size: number): number[] {
  const counts = new Int32Array(size);
  for (let index = 0; index < codes.length; index++) counts[codes[index]!]!++;
  return [...counts];
}

/** 0, 1, ... `length` - 1. */
export function range(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}

export function indexOfLargest(values: ArrayLike<number>): number {
  let best = 0;
  for (let index = 1; index < values.length; index++) if (values[index]! > values[best]!) best = index;
  return best;
}
