import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { cached, cacheFolder } from '../../engine/platform/binaries/cache.js';

/** Installs packages into the cache under `name`, once, and gives the folder for `PYTHONPATH`. */
export function pythonPackages(name, requirements) {
  return cached(join(cacheFolder(), name), async (scratch) => {
    const target = join(scratch, 'packages');
    execFileSync('python3', ['-m', 'pip', 'install', '--quiet', '--no-compile', '--target', target, ...requirements], {
      stdio: 'pipe',
    });
    return target;
  });
}
