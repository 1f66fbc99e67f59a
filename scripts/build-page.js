import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Builds the dashboard into dist/page, unless it was built from these very files. */
export async function buildPage(root) {
  const [source, outDir] = [join(root, 'dashboard'), join(root, 'dist/page')];
  const inputs = readdirSync(source, { recursive: true }).map((name) => join(source, name));
  const hash = createHash('sha256');
  for (const path of [...inputs.sort(), join(root, 'package-lock.json'), join(root, 'scripts/build-page.js')])
    if (statSync(path, { throwIfNoEntry: false })?.isFile()) hash.update(readFileSync(path));
  const [stamp, stampFile] = [hash.digest('hex'), join(outDir, '.stamp')];
  if (existsSync(stampFile) && readFileSync(stampFile, 'utf8') === stamp) return;

  const { build } = await import('vite');
  await build({
    root: source,
    configFile: false,
    // Warnings would be about the bundle's size, which matters little on loopback.
    logLevel: 'error',
    define: { 'process.env.NODE_ENV': '"production"' },
    oxc: { jsx: { development: false } },
    build: { outDir, emptyOutDir: true, reportCompressedSize: false, license: { fileName: 'licenses.md' } },
  });
  writeFileSync(stampFile, stamp);
}
