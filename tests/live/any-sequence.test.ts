import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Project } from '../support/project.js';
import { members, range, seenByAll, version, writeClub } from './club.js';

const SEED = Number(process.env.LIVE_SEED ?? 1);
const SEQUENCES = Number(process.env.LIVE_SEQUENCES ?? 1);

const project = new Project();
let stack;
beforeAll(async () => (stack = await project.up()) && undefined);
afterAll(() => project.remove());

const post = (path, body = '{}') => stack.api(`/api/${path}`, { method: 'POST', body });

/** Does each step to a pipeline, and works out without it what should then be live. */
class Club {
  live = { edition: 1, fees: new Map(range(1, 200).map((id) => [id, 1])), model: 1 };
  loaded = new Map(this.live.fees);
  files = { edition: 1, fails: false };
  earlierEditions = [];
  earlierModels = [];
  newestModel = 1;
  filesSent = 0;

  constructor(readonly name) {}

  get folder() {
    return writeClub(project, this.name, this.files.edition, this.files);
  }

  get areFeesFair() {
    return [...this.loaded.values()].every((fee) => fee <= 100);
  }

  /** No two files are alike, so none is skipped as known. */
  rows({ id, isBad }) {
    const fee = ++this.filesSent + (isBad ? 200 : 1);
    // Those from 101 on are never erased, so no file is rejected whole. A good file corrects all bad rows.
    const ids = isBad ? [id, ...range(101, 9)] : [...range(1, 6), ...range(101, 30)];
    const load = () => ids.filter((each) => this.loaded.has(each)).forEach((each) => this.loaded.set(each, fee));
    return { text: members(ids, fee), load };
  }

  /** Requires that `run` published if it should have, and gives whether it did. */
  published(run, isDefinitionSound = true) {
    const passes = isDefinitionSound && this.areFeesFair;
    expect(run.error ?? run.status).toMatch(passes ? /^completed$/ : /^The check/);
    if (passes) this.live.fees = new Map(this.loaded);
    return passes;
  }

  deployed(run) {
    if (!this.published(run, !this.files.fails) || this.files.edition === this.live.edition) return;
    this.earlierEditions.push(this.live.edition);
    this.live.edition = this.files.edition;
  }

  promoted(model) {
    if (model !== this.live.model) this.earlierModels.push(this.live.model);
    this.live.model = model;
  }

  async ask(path, body?) {
    return stack.finished((await post(`pipelines/${this.name}/${path}`, JSON.stringify(body))).body.id);
  }

  edit({ isBad }) {
    this.files = { edition: this.files.edition + 1, fails: isBad };
    return this.folder;
  }

  async run(step) {
    const { text, load } = this.rows(step);
    const run = await stack.run(this.folder, [project.write(`${this.name}-${this.filesSent}.csv`, text)]);
    load();
    this.deployed(run);
  }

  async deploy(step) {
    this.edit(step);
    await this.run({ ...step, isBad: false });
  }

  async upload(step) {
    const { text, load } = this.rows(step);
    await post(`pipelines/${this.name}/files?name=fees.csv`, text);
    load();
    this.published(await this.ask('runs', { date: '2024-01-01' }));
  }

  async cancel(step) {
    this.edit({ isBad: false });
    const { text, load } = this.rows(step);
    const id = await stack.startRun(this.folder, [project.write(`${this.name}-${this.filesSent}.csv`, text)]);
    await sleep(step.delay);
    await post(`runs/${id}/cancel`);
    const run = await stack.finished(id);
    if (run.status === 'cancelled') return;
    load();
    this.deployed(run);
  }

  async retrain() {
    const run = await this.ask('runs', { retrain: 'always' });
    if (!this.published(run)) return;
    this.newestModel += 1;
    if (!run.warnings.join().includes('did not go live')) this.promoted(this.newestModel);
  }

  async promote({ id }) {
    const model = 1 + (id % this.newestModel);
    if (this.published(await this.ask(`models/level/versions/${model}/promote`))) this.promoted(model);
  }

  async rollback() {
    if (this.earlierModels.length === 0)
      return expect((await post(`pipelines/${this.name}/models/level/rollback`)).status).toBe(400);
    if (this.published(await this.ask('models/level/rollback'))) this.live.model = this.earlierModels.pop();
  }

  async revert() {
    if (this.earlierEditions.length === 0) return expect((await project.headrace('revert', this.name)).code).toBe(2);
    if (this.published(await project.json('revert', this.name))) this.live.edition = this.earlierEditions.pop();
  }

  async erase({ id }) {
    const run = await project.json('erase', this.name, '--person', String(id), '--yes');
    expect(run.error ?? run.status).toBe('completed');
    for (const fees of [this.loaded, this.live.fees]) fees.delete(id);
  }
}

const details = {
  id: fc.integer({ min: 1, max: 6 }),
  isBad: fc.constantFrom(false, false, true),
  delay: fc.constantFrom(0, 100, 250, 400, 700, 1200),
};
const twice = ['deploy', 'upload', 'cancel', 'retrain', 'revert', 'erase'];
const everyKind = ['edit', 'run', 'promote', 'rollback', ...twice, ...twice];
const sequence = fc
  .shuffledSubarray(everyKind, { minLength: everyKind.length })
  .chain((kinds) => fc.tuple(...kinds.map((kind) => fc.record({ kind: fc.constant(kind), ...details }))));

test.each(
  fc.sample(sequence, { seed: SEED, numRuns: SEQUENCES, unbiased: true }).map((steps, index) => [index, steps]),
)(
  'after each step of random sequence %i, all readers agree on one version, which passed its checks',
  async (index, steps) => {
    const club = new Club(`club_${index}`);
    await stack.run(club.folder, [project.write('founders.csv', members(range(1, 200)))]);
    for (const [done, step] of steps.entries()) {
      const story = `seed ${SEED}: ${JSON.stringify(steps.slice(0, done + 1))}`;
      await Promise.resolve(club[step.kind](step)).catch((error) => {
        throw new Error(story, { cause: error });
      });
      expect(await seenByAll(stack, club.name), story).toEqual(version(club.live));
    }
  },
);
