import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Project, stepNamed, until } from '../support/project.js';
import { members, range, seenByAll, version, writeClub } from './club.js';

const project = new Project();
let stack;
beforeAll(async () => (stack = await project.up()) && undefined);
afterAll(() => project.remove());

const FOUNDERS = range(1, 200);
const fees = new Map(FOUNDERS.map((id) => [id, 1]));
const founders = project.write('founders.csv', members(FOUNDERS));
const greedy = project.write('greedy.csv', members([7], 500));
const post = async (path, body = {}) =>
  (await stack.api(`/api/${path}`, { method: 'POST', body: JSON.stringify(body) })).body;
const ended = async (path, body?) => stack.finished((await post(path, body)).id);

async function found(name, options?) {
  const run = await stack.run(writeClub(project, name, 1, options), [founders]);
  expect(run.error).toBeUndefined();
  return run;
}

/** Runs `work` while the pipeline's next run cannot publish. */
const whileUnableToPublish = (name, work) =>
  stack.store.database.transaction(async (transaction) => {
    await transaction.query(`select pg_advisory_xact_lock(hashtextextended('headrace ${name} publication', 0))`);
    return work();
  });

test('only a run deploys the files, and it first says what differs', async () => {
  await found('edited');
  await stack.run(writeClub(project, 'edited', 1), [greedy]);
  await stack.run(writeClub(project, 'edited', 1), [], { retrain: 'always' });
  const [, { batch }] = await project.json('batches', 'edited');
  const [failed] = await project.json('runs', '--pipeline', 'edited');
  writeClub(project, 'edited', 2);

  const listed = await project.headrace('schedule', 'list', 'edited');
  expect(listed).toMatchObject({
    stdout: expect.stringContaining('leap_1'),
    stderr: expect.stringContaining('edited has been edited since'),
  });
  expect((await project.json('withdraw', 'edited', String(batch))).status).toBe('completed');
  expect((await ended(`runs/${failed.id}/retry`)).status).toBe('completed');
  expect((await ended('pipelines/edited/runs')).status).toBe('completed');
  expect((await project.json('schedule', 'trigger', 'edited', 'leap_1')).status).toBe('completed');
  expect((await project.json('models', 'edited', 'promote', '1')).status).toBe('completed');
  expect(await seenByAll(stack, 'edited')).toEqual(version({ edition: 1, fees, model: 1 }));

  const { stderr } = await project.headrace('run', 'edited');
  expect(stderr).toMatch(
    /^Deploying edited.*\n {2}Adds schedule leap_0\n {2}Changes table takings, the description\n {2}Removes schedule leap_1\nRun /,
  );
  expect(await seenByAll(stack, 'edited')).toEqual(version({ edition: 2, fees, model: 1 }));
  expect((await project.headrace('run', 'edited')).stderr).not.toContain('Deploying');
});

test('an edit that fails its checks changes nothing, and automatic runs go on under the live definition', async () => {
  await found('refused');
  writeClub(project, 'refused', 2, { fails: true });
  expect((await project.json('run', 'refused', '--retrain', 'always')).error).toContain('The check sound');
  expect(await seenByAll(stack, 'refused')).toEqual(version({ edition: 1, fees, model: 1 }));
  expect(await project.json('query', 'select edition from refused.takings', '--unpublished')).toEqual([{ edition: 2 }]);

  const watch = await project.headrace('watch', 'refused', join(project.write('drop/.keep', ''), '..'));
  expect(watch).toMatchObject({ code: 1, stderr: expect.stringContaining('The edit was not deployed') });
  expect((await ended('pipelines/refused/schedules/leap_1/trigger')).status).toBe('completed');
  expect(await seenByAll(stack, 'refused')).toEqual(version({ edition: 1, fees, model: 1 }));
  expect(await project.json('models', 'refused')).toHaveLength(1);
});

test('a run that was queued behind a deployment does not undo it', async () => {
  await found('queued');
  const edit = ({ tables }, files) => {
    tables.ids = {};
    files['ids.sql'] = 'select id from silver';
  };
  const later = await whileUnableToPublish('queued', async () => {
    await stack.startRun(writeClub(project, 'queued', 2, { edit }));
    return post('pipelines/queued/schedules/leap_1/trigger');
  });
  expect(stepNamed(await stack.finished(later.id), 'build ids').status).toBe('completed');
  expect(await seenByAll(stack, 'queued')).toEqual(version({ edition: 2, fees, model: 1 }));
});

test('after a failed check, query, export and profile give the published figures, and bronze the present', async () => {
  await found('checked');
  expect((await stack.run(writeClub(project, 'checked', 1), [greedy])).status).toBe('failed');
  expect(await seenByAll(stack, 'checked')).toEqual(version({ edition: 1, fees, model: 1 }));
  const most = `select (select max(fee) from lake.checked.silver) as silver, (select max(fee) from query_table('checked.gold')) as gold,
    (select max(fee::int) from checked.bronze_members) as bronze, (select count(*) from checked.batches) as batches`;
  expect(await project.json('query', most)).toEqual([{ silver: 1, gold: 1, bronze: 500, batches: 2 }]);
  expect(await project.json('query', most, '--unpublished')).toMatchObject([{ silver: 500, gold: 500 }]);
  expect(await project.json('query', 'show all tables')).toContainEqual(
    expect.objectContaining({ database: 'lake', schema: 'checked', name: 'gold' }),
  );
  expect((await project.headrace('query', 'from checked.golt')).stderr).toContain('Did you mean gold?');

  writeClub(project, 'checked', 1, { edit: ({ tables }) => delete tables.takings });
  await project.headrace('export', 'checked');
  expect(readFileSync(join(project.folder, 'exports/checked/takings.csv'), 'utf8')).toBe('edition,total\n1,200\n');
  expect((await project.json('profile', 'checked'))[0].columns.find(({ name }) => name === 'fee').max).toBe(1);
});

test('query names --unpublished for a pipeline that has never passed its checks', async () => {
  await stack.run(writeClub(project, 'unborn', 1), [greedy]);
  expect((await project.headrace('query', 'from unborn.silver')).stderr).toContain('add --unpublished');
});

test('after a run of one table, query still agrees with Postgres on the others', async () => {
  await found('partly');
  const rich = project.write('rich.csv', members([7], 9));
  await stack.run(writeClub(project, 'partly', 1, { fails: true }), [rich]);
  expect((await stack.run(writeClub(project, 'partly', 1), [], { select: 'gold' })).status).toBe('completed');
  const { postgres, query } = await seenByAll(stack, 'partly');
  expect([query, query.takings, query.gold[6]]).toEqual([postgres, [[1, 200]], [7, 9, 1]]);
});

test('a promotion that fails its check or is cancelled leaves the old version live', async () => {
  const edit = ({ tables }) => (tables.gold.checks = { flat_fee: { expect: 'model_version <> 1 or fee = 1' } });
  await found('promoted', { edit });
  const folder = writeClub(project, 'promoted', 1, { edit });
  await stack.run(folder, [], { retrain: 'always' });
  const second = version({ edition: 1, fees, model: 2 });

  const cancelled = await whileUnableToPublish('promoted', async () => {
    const { id } = await post('pipelines/promoted/models/level/versions/1/promote');
    await until('the publish step', async () => stepNamed(await stack.findRun(id), 'publish').status === 'running');
    expect(await seenByAll(stack, 'promoted')).toEqual(second);
    await post(`runs/${id}/cancel`);
    return stack.finished(id);
  });
  expect([cancelled.status, await seenByAll(stack, 'promoted')]).toEqual(['cancelled', second]);

  await stack.run(folder, [project.write('dearer.csv', members([7], 2))]);
  expect((await project.json('models', 'promoted', 'promote', '1')).error).toContain('flat_fee');
  expect((await ended('pipelines/promoted/runs')).status).toBe('completed');
  expect(await seenByAll(stack, 'promoted')).toEqual(
    version({ edition: 1, fees: new Map([...fees, [7, 2]]), model: 2 }),
  );
  expect((await project.json('models', 'promoted', 'show')).promotions.map((entry) => entry.version)).toEqual([1, 2]);
});

test('a rollback that is asked for while a promotion is queued undoes that promotion', async () => {
  await found('undone');
  await stack.run(writeClub(project, 'undone', 1), [], { retrain: 'always' });
  const rollback = await whileUnableToPublish('undone', async () => {
    await post('pipelines/undone/runs');
    await post('pipelines/undone/models/level/versions/1/promote');
    return post('pipelines/undone/models/level/rollback');
  });
  expect(stepNamed(await stack.finished(rollback.id), 'train level').detail).toMatch(/^rolled back to version 2/);
  expect(await seenByAll(stack, 'undone')).toEqual(version({ edition: 1, fees, model: 2 }));
});

test("revert goes back one definition at a time, on today's rows, and --at reads each version", async () => {
  const first = await found('reverted');
  expect((await project.headrace('revert', 'reverted')).stderr).toContain('nothing to revert to');
  await stack.run(writeClub(project, 'reverted', 2));
  await stack.run(writeClub(project, 'reverted', 3), [project.write('newcomer.csv', members([201], 5))]);

  const today = new Map([...fees, [201, 5]]);
  for (const edition of [2, 1]) {
    expect((await project.json('revert', 'reverted')).status).toBe('completed');
    expect(await seenByAll(stack, 'reverted')).toEqual(version({ edition, fees: today, model: 1 }));
  }
  expect((await project.headrace('revert', 'reverted')).code).toBe(2);

  const at = (when) => project.headrace('query', 'select total from reverted.takings', '--csv', '--at', when);
  expect((await at(first.id)).stdout).toBe('total\n200\n');
  expect((await at(first.finishedAt)).stdout).toBe('total\n200\n');
  expect((await at(new Date().toLocaleDateString('sv'))).stdout).toBe('total\n205\n');
  expect((await at('2020-01-01')).stderr).toContain('was not live at that time');
  expect((await at('2020-02-30')).stderr).toContain('--at takes a run, a date');
});

test('revert takes back a feature that leaks the label, though the model scores worse without it', async () => {
  const only = (features) => ({ edit: ({ models }) => (models.level.features = features) });
  await found('leaked', only({ x: 'number' }));
  await stack.run(writeClub(project, 'leaked', 2, only({ hint: { kind: 'number', sql: 'length(level)' } })));
  await project.json('revert', 'leaked');
  expect(await project.json('models', 'leaked', 'show')).toMatchObject({
    version: 3,
    parameters: { features: [{ name: 'x' }] },
  });
});

test('a table that is no longer published is dropped, unless a view of it stops the deployment', async () => {
  await found('retired');
  const edit = ({ tables }) => (tables.gold.publish = false);
  await stack.postgres('create view public.of_gold as select id from retired.gold');
  expect((await stack.run(writeClub(project, 'retired', 2, { edit }))).error).toContain('of_gold');
  expect(await seenByAll(stack, 'retired')).toEqual(version({ edition: 1, fees, model: 1 }));

  await stack.postgres('drop view public.of_gold');
  const run = await stack.run(writeClub(project, 'retired', 2, { edit }));
  expect(stepNamed(run, 'publish').detail).toContain('dropped gold');
  expect(await stack.postgres(`select tablename from pg_tables where schemaname = 'retired'`)).toEqual([['takings']]);
  await project.json('revert', 'retired');
  expect(await seenByAll(stack, 'retired')).toEqual(version({ edition: 1, fees, model: 1 }));
});

test('an erasure publishes though a check then fails, and takes neither an edit nor an unchecked batch along', async () => {
  const edit = ({ tables }) => (tables.takings.checks.full = { expect: 'total >= 200' });
  await found('forgetful', { edit });
  await stack.run(writeClub(project, 'forgetful', 1, { edit }), [greedy]);
  writeClub(project, 'forgetful', 2);

  const run = await project.json('erase', 'forgetful', '--person', '1', '--yes');
  expect([run.status, run.warnings.join()]).toEqual(['completed', expect.stringContaining('The check full')]);
  const others = new Map([...fees].slice(1));
  expect(await seenByAll(stack, 'forgetful')).toEqual(version({ edition: 1, fees: others, model: 1 }));
  expect((await ended('pipelines/forgetful/runs')).error).toContain('The check fair');
});

test('an erasure that is cancelled after its publication does not pass for complete', async () => {
  await found('halted');
  const { id } = await stack.store.database.transaction(async (transaction) => {
    await transaction.query(`select pg_advisory_xact_lock(hashtextextended('headrace backup', 0))`);
    const erasing = project.json('erase', 'halted', '--person', '1', '--yes');
    const run = await until('the purge', async () => {
      const [newest] = (await stack.api('/api/runs?pipeline=halted')).body;
      return stepNamed(newest, 'purge')?.status === 'running' && newest;
    });
    await post(`runs/${run.id}/cancel`);
    return erasing;
  });
  expect((await stack.finished(id)).error).toContain('old files still hold the rows');
  expect((await project.json('erase', 'halted', '--person', '1', '--yes')).status).toBe('completed');
  expect(await seenByAll(stack, 'halted')).toEqual(
    version({ edition: 1, fees: new Map([...fees].slice(1)), model: 1 }),
  );
});

test('a renamed table keeps no erased person, and a renamed source does not let them back in', async () => {
  const first = await found('renamed');
  const renameTable = ({ tables }, files) => {
    [tables.roll, files['roll.sql']] = [tables.gold, files['gold.sql']];
    delete tables.gold;
  };
  await stack.run(writeClub(project, 'renamed', 1, { edit: renameTable }));
  // Earlier releases left a table in Postgres when it was no longer published.
  await stack.store.database
    .query(`create table renamed.left_over as select 1 as id; create view public.of_left_over as table renamed.left_over;
    update headrace.publications set publication = jsonb_insert(publication::jsonb, '{tables,0}', '{"name": "left_over"}')
    where pipeline = 'renamed'`);

  expect((await project.json('erase', 'renamed', '--person', '1', '--yes')).status).toBe('completed');
  expect(await stack.postgres(`select to_regclass('renamed.gold'), count(*) from renamed.left_over`)).toEqual([
    [null, 0],
  ]);
  await expect(stack.lake('from renamed.gold')).rejects.toThrow('does not exist');
  await expect(stack.live('from renamed.gold', first)).rejects.toThrow('There is no table');

  const edit = (definition, files) => {
    renameTable(definition, files);
    definition.sources = { people: { ...definition.sources.members, renamedFrom: 'members' } };
    files['silver.sql'] = 'from people';
  };
  const again = project.write('returning.csv', members(range(1, 10), 3));
  const run = await stack.run(writeClub(project, 'renamed', 1, { edit }), [again]);
  expect(run).toMatchObject({ status: 'completed', rows: { accepted: 9, quarantined: 1 } });
  expect(await stack.postgres('select count(*), min(id) from renamed.roll')).toEqual([[199, 2]]);
});
