import { execFile } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const OPTIONS = `--optimizeLevel 3 --shrinkLevel 0 --noAssert --disableWarning 201 --runtime stub --enable simd,threads
  --importMemory --sharedMemory --initialMemory 1 --maximumMemory 65536`;

/** Compiles kernels/ to WebAssembly, unless nothing there has changed. */
export async function buildKernels(root) {
  const target = 'dist/kernels.wasm';
  const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const inputs = [...readdirSync(join(root, 'kernels')).map((name) => `kernels/${name}`), 'scripts/build-kernels.js'];
  if (inputs.every((path) => changedAt(path) < changedAt(target))) return;
  const compiler = fileURLToPath(import.meta.resolve('assemblyscript/bin/asc.js'));
  await promisify(execFile)(
    process.execPath,
    [compiler, 'kernels/index.ts', '--outFile', target, ...OPTIONS.split(/\s+/)],
    { cwd: root },
  );
}
