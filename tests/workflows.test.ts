import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { ESLint } from 'eslint';
import { expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../engine/platform/support/package-root.js';

Runtime.install({ logger: new DefaultLogger('ERROR') });
const folder = join(import.meta.dirname, 'histories');
const workflowBundle = { codePath: join(PACKAGE_ROOT, 'dist/workers/workflows.bundle.js') };
const history = (name) => JSON.parse(readFileSync(join(folder, name), 'utf8'));

// Recorded on generated data. Runs in flight depend on them, so replace one only with a migration that ends those runs.
test.each(readdirSync(folder))("the recorded history %s replays against today's workflows", async (name) => {
  await expect(Worker.runReplayHistory({ workflowBundle }, history(name))).resolves.toBeUndefined();
});

test('a history that the workflow would not have made fails its replay', async () => {
  const altered = JSON.parse(JSON.stringify(history('completed.json')).replaceAll('"mergeBronze"', '"somethingElse"'));
  await expect(Worker.runReplayHistory({ workflowBundle }, altered)).rejects.toThrow(/nondeterminism/i);
});

test.each([
  ['workflows/index.ts', "export { openStore } from '../engine/lake/store/store.js';"],
  ['engine/index.ts', "export { Context } from '@temporalio/activity';"],
  ['pipelines/accidents/pipeline.ts', "export { openStore } from '../../engine/store.js';"],
])('the lint rule refuses an import against the direction in %s', async (filePath, code) => {
  const overrideConfig = { languageOptions: { parserOptions: { projectService: false } } };
  const ruleFilter = ({ ruleId }) => ruleId.endsWith('no-restricted-imports');
  const [{ messages }] = await new ESLint({ cwd: PACKAGE_ROOT, overrideConfig, ruleFilter }).lintText(code, {
    filePath,
  });
  expect(messages[0].message).toContain('may not import');
});
