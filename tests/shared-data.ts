import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

const folder = resolve(process.env.HEADRACE_TEST_DATA ?? join(import.meta.dirname, '../../shared/data'));

/** The real files' licences keep them out of the repository, so tests that need them use `skipIf(!hasRealData)`. */
export const hasRealData = existsSync(join(folder, 'expected.json'));
if (!hasRealData && process.env.HEADRACE_TEST_DATA)
  throw new Error(`HEADRACE_TEST_DATA names ${folder}, which has no expected.json. Fix or unset it.`);
if (!hasRealData)
  console.warn(
    `Skipping the tests on real data: ${folder} has no expected.json. HEADRACE_TEST_DATA names another folder.`,
  );

export const realData = (path) => join(folder, path);

export const expectedCases = hasRealData ? JSON.parse(readFileSync(realData('expected.json'), 'utf8')) : [];
