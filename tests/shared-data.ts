import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

const folder = resolve(process.env.HEADRACE_TEST_DATA ?? join(import.meta.dirname, '../../shared/data'));

/** Real input is not ours to ship: tests that need it use `describe.skipIf(!hasRealData)`. */
export const hasRealData = existsSync(join(folder, 'expected.json'));
if (!hasRealData) console.warn(`Skipping the tests on real data: ${folder} is absent.`);

export const realData = (path) => join(folder, path);

export const expectedCases = hasRealData ? JSON.parse(readFileSync(realData('expected.json'), 'utf8')) : [];
