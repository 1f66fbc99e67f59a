import { kernelsOn, MOST_BYTES, sharedMemory, type Kernels, type SharedMemory } from './kernels.js';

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
    if (this.used > this.region.end) throw new Error('A workspace of the kernels is too small');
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

let kept: Workspace | undefined;

/** Runs `work` in this thread's own workspace, which has at least `bytes` and is kept for the next call. */
export function withOwnWorkspace<T>(bytes: number, work: (workspace: Workspace) => T): T {
  if (!kept || kept.region.end < bytes) {
    const end = Math.min(2 * bytes, MOST_BYTES);
    kept = new Workspace({ memory: sharedMemory(end), start: 0, end });
  }
  const workspace = kept;
  return workspace.during(() => work(workspace));
}
