import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../../engine/platform/support/package-root.js';
import { Project } from '../support/project.js';

const project = new Project();
afterAll(() => project.remove());

async function runLine(line) {
  const [program, ...args] = line.match(/"[^"]*"|\S+/g).map((word) => word.replace(/^"|"$/g, ''));
  if (program === 'node') return execFileSync(process.execPath, args, { cwd: project.folder, encoding: 'utf8' });
  const { code, stdout, stderr } = await project.headrace(...args);
  expect(code, `${line}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

function applyDiff(path, lines) {
  const side = (other) => lines.flatMap((line) => (line.startsWith(other) ? [] : [line.slice(1)])).join('\n');
  const text = readFileSync(join(project.folder, path), 'utf8');
  expect(text).toContain(side('+'));
  project.write(path, text.replace(side('+'), side('-')));
}

test('the tutorial, followed as written, ends with a published mart and a model that beats its baseline', async () => {
  const stack = await project.up();
  const tutorial = readFileSync(join(PACKAGE_ROOT, 'docs/tutorial.md'), 'utf8');
  let output = '';
  for (const [, path, language, block] of tutorial.matchAll(/(?:`([^`\n]+)`:\n\n)?```(\w+)\n([^]*?)\n```/g)) {
    const lines = block.split('\n');
    if (language === 'sh') {
      output = '';
      for (const line of lines) output += await runLine(line);
      expect(output).not.toContain('Warnings');
    } else if (language === 'text') for (const line of lines) expect(output).toContain(line);
    else if (language === 'diff') applyDiff(path, lines);
    else project.write(path, block);
  }

  expect(await stack.postgres('select count(*)::int, sum(parcel_count)::int from deliveries.dm_lateness')).toEqual([
    [3, 2831],
  ]);
  const [[accuracy]] = await stack.postgres(
    'select avg((prediction = late)::int)::float from deliveries.late_predictions',
  );
  expect(accuracy).toBeGreaterThan(0.85);
});
