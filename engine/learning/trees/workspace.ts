import { kernelsOn, type Kernels, type SharedMemory } from './kernels.js';

/** A part of a shared memory. It can be sent to a thread. */
export interface Region {
  memory: SharedMemory;
  start: number;
  end: number;
}

interface ArrayType<T> {
  new (buffer: ArrayBufferLike, offset: number, length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** Each array begins on a cache line, and is followed by room for the kernels that go a little past its end. */
export const withPadding = (bytes: number): number => 64 * Math.ceil(bytes / 64 + 1);

/** Hands out the arrays that kernels can reach. They hold whatever was there before. */
export class Workspace {
  readonly kernels: Kernels;
  private used: number;

  constructor(readonly region: Region) {
    this.kernels = kernelsOn(region.memory);
    this.used = region.start;
  }

  take<T>(Type: ArrayType<T>, length: number): T {
    const start = this.used;
    this.used += withPadding(length * Type.BYTES_PER_ELEMENT);
    if (this.used > this.region.end) throw new Error('A workspace of the learner is too small');
    return new Type(this.region.memory.buffer, start, length);
  }

  /** The arrays that `work` takes are free again after it. */
  during<T>(work: () => T): T {
    const { used } = this;
    try {
      return work();
    } finally {
      this.used = used;
    }
  }
}
