import { expect, onTestFinished, test } from 'vitest';
import { pipelineFolders } from '../engine/definition/discover.js';
import { expectedCases, hasRealData, realData } from './shared-data.js';
import { Project } from './support/project.js';

const near = (rows) =>
  rows.map((row) => row.map((value) => (typeof value === 'number' ? expect.closeTo(value, 4.69) : value)));
const cases = expectedCases.filter(({ pipeline }) => pipelineFolders().has(pipeline));

test.skipIf(!hasRealData)('the real data has cases for the shipped pipelines', () => {
  expect(new Set(cases.map(({ pipeline }) => pipeline))).toEqual(new Set(pipelineFolders().keys()));
});

for (const { name, pipeline, files, rows, checks } of cases) {
  test(`real files give the known answers: ${name}`, async () => {
    const project = new Project();
    onTestFinished(() => project.remove());
    const stack = await project.up();

    const run = await project.json('run', pipeline, ...files.map(realData));
    expect([run.status, run.error]).toEqual(['completed', undefined]);
    if (rows) expect(run.rows).toEqual(rows);
    for (const check of checks) expect(await stack.lake(check.sql), check.sql).toEqual(near(check.rows));
  });
}
