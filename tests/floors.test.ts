import { join } from 'node:path';
import { Linter } from 'eslint';
import tseslint from 'typescript-eslint';
import { expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../engine/platform/support/package-root.js';
import { floors } from '../scripts/eslint-floors.js';

const config = {
  files: ['**/*.ts'],
  languageOptions: { parser: tseslint.parser },
  plugins: { headrace: { rules: { floors } } },
  rules: { 'headrace/floors': 'error' },
};

test.each([
  ['lake', "import { a } from '../definition/a.js';", 0],
  ['lake', "import { a } from '../runs/a.js';", 1],
  ['lake', "import type { A } from '../runs/a.js';", 1],
  ['lake', "export * from '../bronze/a.js';", 1],
  ['lake', "await import('../runs/a.js');", 1],
])('in engine/%s, %s breaks the floors %i times', (part, code, count) => {
  const messages = new Linter({ cwd: PACKAGE_ROOT }).verify(
    code,
    config,
    join(PACKAGE_ROOT, 'engine', part, 'probe.ts'),
  );
  expect(messages.map(({ ruleId }) => ruleId)).toEqual(Array(count).fill('headrace/floors'));
});
