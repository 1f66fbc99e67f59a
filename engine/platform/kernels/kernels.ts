import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../support/package-root.js';

type Kernel = (...numbers: number[]) => number;

/** What kernels/index.ts exports. An array is passed as its `byteOffset`. */
export type Kernels = Record<
  | 'clear'
  | 'countClasses'
  | 'sumResiduals'
  | 'sumRootResiduals'
  | 'subtractResiduals'
  | 'sweepClasses'
  | 'sweepResiduals'
  | 'partition'
  | 'gatherRows'
  | 'renumber'
  | 'markLeaves'
  | 'stepPredictions'
  | 'classResiduals'
  | 'addTree'
  | 'splitFields'
  | 'numberValues'
  | 'writePlain'
  | 'packCodes'
  | 'findExtreme'
  | 'compressSnappy'
  | 'countAmong'
  | 'areTexts'
  | 'areNumbers'
  | 'areMoments'
  | 'writeJsonFields',
  Kernel
>;

export interface SharedMemory {
  readonly buffer: SharedArrayBuffer;
}

/** TypeScript declares this only for browsers. */
declare const WebAssembly: {
  Memory: new (limits: { initial: number; maximum: number; shared: true }) => SharedMemory;
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Kernels };
};

const PAGE_BYTES = 65_536;
export const MOST_BYTES = 65_535 * PAGE_BYTES;

/** A page counts towards the process's memory only once it has been written. */
export function sharedMemory(bytes: number): SharedMemory {
  const pages = Math.ceil(bytes / PAGE_BYTES);
  return new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
}

let compiled: object | undefined;

export function kernelsOn(memory: SharedMemory): Kernels {
  compiled ??= new WebAssembly.Module(readFileSync(join(PACKAGE_ROOT, 'dist/kernels.wasm')));
  return new WebAssembly.Instance(compiled, { env: { memory } }).exports;
}
