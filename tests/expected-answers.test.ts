import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { pipelineFolders } from '../engine/definition/discover.js';
import { expectedCases, hasRealData, realData } from './shared-data.js';
import { ALL_CORES, Project, shipped } from './support/project.js';

// To within 0.00001.
const near = (rows) =>
  rows.map((row) => row.map((value) => (typeof value === 'number' ? expect.closeTo(value, 4.7) : value)));

describe.skipIf(!hasRealData)('real files give the known answers', () => {
  let project, stack;
  beforeAll(async () => {
    project = new Project(ALL_CORES);
    stack = await project.up();
  });
  afterAll(() => project.remove());

  test('there are cases for all shipped pipelines', () => {
    expect(new Set(expectedCases.map(({ pipeline }) => pipeline))).toEqual(new Set(pipelineFolders().keys()));
  });

  for (const [index, { name, pipeline, files, rows, checks }] of expectedCases.entries()) {
    test(name, async () => {
      // A copy of the pipeline starts as empty as a new home would, without a stack of its own.
      const copy = `case_${index}`;
      const folder = join(project.folder, 'pipelines', copy);
      cpSync(shipped(pipeline), folder, { recursive: true });
      const run = await stack.run(folder, files.map(realData));
      expect([run.status, run.error]).toEqual(['completed', undefined]);
      expect(checks).not.toEqual([]);
      if (rows) expect(run.rows).toEqual(rows);
      for (const check of checks) {
        expect(await stack.lake(check.sql.replaceAll(` ${pipeline}.`, ` ${copy}.`)), check.sql).toEqual(
          near(check.rows),
        );
      }
    });
  }
});
