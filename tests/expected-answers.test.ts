import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { pipelineFolders } from '../engine/definition/discover.js';
import * as accidents from './panels/accidents.js';
import { expectPanel } from './panels/compare.js';
import * as covid_risk from './panels/covid-risk.js';
import * as covid_world from './panels/covid-world.js';
import * as incidents from './panels/incidents.js';
import * as vaccination from './panels/vaccination.js';
import { expectedCases, hasRealData, realData } from './shared-data.js';
import { ALL_CORES, Project, shipped } from './support/project.js';

const DASHBOARDS = { accidents, covid_risk, covid_world, incidents, vaccination };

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

  // A copy of the pipeline starts as empty as a new home would, without a stack of its own.
  const copyFor = (name) => `case_${expectedCases.findIndex((each) => each.name === name)}`;
  const folderFor = (name) => join(project.folder, 'pipelines', copyFor(name));
  const runs = new Map();
  function runCase(name) {
    if (!runs.has(name)) {
      const { pipeline, files } = expectedCases.find((each) => each.name === name);
      cpSync(shipped(pipeline), folderFor(name), { recursive: true });
      runs.set(name, stack.run(folderFor(name), files.map(realData)));
    }
    return runs.get(name);
  }

  for (const { name, pipeline, rows, checks } of expectedCases) {
    test(name, async () => {
      const run = await runCase(name);
      expect([run.status, run.error]).toEqual(['completed', undefined]);
      expect(checks).not.toEqual([]);
      if (rows) expect(run.rows).toEqual(rows);
      for (const check of checks) {
        expect(await stack.lake(check.sql.replaceAll(` ${pipeline}.`, ` ${copyFor(name)}.`)), check.sql).toEqual(
          near(check.rows),
        );
      }
    });
  }

  // These go on from the runs above. tests/panels has what each panel must show, computed from the files.
  describe.each([...pipelineFolders().keys()])('the dashboard of %s', (pipeline) => {
    const { loads, selections, expectations } = DASHBOARDS[pipeline];
    let get, layout, panels;
    beforeAll(async () => {
      await runCase(loads.case);
      if (loads.population) await stack.run(folderFor(loads.case), [realData(loads.population)]);
      get = async (path) => {
        const { status, body } = await stack.api(`/api/pipelines/${copyFor(loads.case)}/${path}`);
        expect(status, `${path}: ${body.message}`).toBe(200);
        return body;
      };
      layout = await get('dashboard');
      const { files } = expectedCases.find(({ name }) => name === loads.case);
      const published = (sql) => stack.postgres(sql.replace(' from ', ` from ${copyFor(loads.case)}.`));
      panels = await expectations({ files, get, published });
    });

    test('every panel has an expectation, and every filter is tried alone', () => {
      expect(layout.problems).toEqual([]);
      const names = layout.panels.filter(({ kind }) => kind !== 'what-if').map(({ name }) => name);
      expect(Object.keys(panels).sort()).toEqual(names.sort());
      expect(selections.map((chosen) => Object.keys(chosen).join())).toEqual(
        expect.arrayContaining([
          '',
          ...layout.filters.map(({ name }) => name),
          layout.filters.map(({ name }) => name).join(),
        ]),
      );
    });

    test.each(selections)('every panel is right under %j', async (given) => {
      const defaults = layout.filters.filter((filter) => filter.default.length > 0);
      const chosen = { ...Object.fromEntries(defaults.map((filter) => [filter.name, filter.default])), ...given };
      for (const [name, expectation] of Object.entries(panels))
        await expectPanel(get, name, given, chosen, expectation(chosen));
    });
  });
});
