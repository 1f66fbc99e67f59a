import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { evaluateDefaultExport } from '../definition/evaluate.js';
import { checkOptions, options } from '../definition/options.js';
import type { TableTestDefinition } from '../definition/table-test.js';
import { copyName } from '../definition/upstream.js';
import { UserFile } from '../definition/user-file.js';

export const TESTS_FILE = 'tests.ts';

export interface TableTest extends TableTestDefinition {
  name: string;
  file: UserFile;
}

const rows = z.array(z.record(z.string(), z.json()));
const tests = z.record(z.string(), options({ table: z.string(), given: z.record(z.string(), rows), expect: rows }));

/** The tests in a pipeline's folder, which need have none. */
export async function loadTests(folder: string): Promise<TableTest[]> {
  if (!existsSync(join(folder, TESTS_FILE))) return [];
  const file = new UserFile(join(folder, TESTS_FILE));
  const declared = checkOptions(tests, await evaluateDefaultExport(file), file);
  return Object.entries(declared).map(([name, test]) => ({
    ...test,
    given: Object.fromEntries(Object.entries(test.given).map(([table, rows]) => [copyName(table), rows])),
    name,
    file,
  }));
}
