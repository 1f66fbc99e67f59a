import { spawn } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inject } from 'vitest';
import { toJsonValue } from '../../engine/platform/duckdb/values.js';
import { queryLake } from '../../engine/lake/query.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { createRun } from '../../engine/runs/create-run.js';
import { findRun, labelOf } from '../../engine/runs/history.js';
import { openStore } from '../../engine/lake/store/store.js';
import { PACKAGE_ROOT } from '../../engine/platform/support/package-root.js';
import { Orchestrator } from '../../temporal/orchestrator.js';
import { newDatabase } from './shared-services.js';
import { WarmCommands } from './warm-commands.js';

const BIN = join(PACKAGE_ROOT, 'dist/cli/main.js');
const OUTSIDE_SETTINGS = ['DATABASE_URL', 'TEMPORAL_ADDRESS', 'KAFKA_BROKERS', 'HEADRACE_LAKE', 'HEADRACE_PUBLISH_URL'];

/** For a project whose tests meet real data, random queries or races, where the order of DuckDB's threads could matter. */
export const ALL_CORES = { HEADRACE_THREADS: '' };

/** Polls until `probe` gives something truthy, and gives that. */
export async function until(what, probe, seconds = 360) {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await sleep(60)) {
    const found = await probe();
    if (found) return found;
  }
  throw new Error(`Gave up waiting for ${what}`);
}

/** A user's folder with a home of its own, worked through the real command. */
export class Project {
  folder = mkdtempSync(join(tmpdir(), 'headrace-test-'));
  home = join(this.folder, '.headrace');
  env;
  private children = [];
  private warmCommands;

  constructor(env = {}) {
    // Test files share the cores, where a DuckDB thread that waits for another spins at the cost of the other files.
    this.env = { HEADRACE_THREADS: '1', ...env };
  }

  /** Writes a file, relative to the project, and gives its path. */
  write(name, text) {
    const path = join(this.folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
    return path;
  }

  /** Writes a pipeline of the user's own: its definition as an object, and its other files by name. */
  writePipeline(name, definition, files = {}) {
    const source = `import { definePipeline } from 'headrace';\nexport default definePipeline(${JSON.stringify(definition, null, 2)});\n`;
    for (const [file, text] of Object.entries({ 'pipeline.ts': source, ...files }))
      this.write(`pipelines/${name}/${file}`, text);
    return join(this.folder, 'pipelines', name);
  }

  private environment() {
    const inherited = Object.entries(process.env).filter(([name]) => !OUTSIDE_SETTINGS.includes(name));
    return { ...Object.fromEntries(inherited), HEADRACE_HOME: this.home, HEADRACE_PORT: '0', ...this.env };
  }

  /** Starts a command in a new process. `stdout` and `stderr` grow as it goes, and `ended` gives them with its exit code. */
  start(args, { env = {}, bin = BIN, ...options } = {}) {
    const child = spawn(process.execPath, [bin, ...args], {
      cwd: this.folder,
      env: { ...this.environment(), ...env },
      ...options,
    });
    const command = { child, stdout: '', stderr: '', code: undefined, ended: undefined };
    child.stdout.setEncoding('utf8').on('data', (text) => (command.stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text) => (command.stderr += text));
    command.ended = new Promise((resolve) => child.on('close', (code) => resolve(Object.assign(command, { code }))));
    this.children.push(command);
    return command;
  }

  /** Runs a command to its end. On the shared services, its process may have run earlier commands of this project. */
  headrace(...args) {
    return this.warmCommands?.run(args, this.environment()) ?? this.start(args).ended;
  }

  /** Runs a command with --json and parses what it prints. */
  async json(...args) {
    const { stdout, stderr } = await this.headrace(...args, '--json');
    if (!stdout) throw new Error(`headrace ${args.join(' ')} printed nothing: ${stderr}`);
    return JSON.parse(stdout);
  }

  /** The supervisor's record of its ports and processes. */
  stackFile() {
    return JSON.parse(readFileSync(join(this.home, 'stack.json'), 'utf8'));
  }

  postgresPassword() {
    return readFileSync(join(this.home, 'postgres-password'), 'utf8').trim();
  }

  /** Starts `headrace up` and connects to it, which is quicker to ask than a command each time. */
  async up(args = [], options = {}) {
    await this.useSharedServices(options.env);
    // Not the usual ports, which another test's stack could take while a killed service is being replaced.
    const ports = { postgres: 0, temporal: 0, temporalUi: 0, kafka: 0, kafkaController: 0 };
    if (!existsSync(join(this.home, 'stack.json')))
      this.write(relative(this.folder, join(this.home, 'stack.json')), JSON.stringify({ ports, processes: {} }));
    const command = this.start(['up', ...args], options);
    await until('headrace up', () => {
      if (command.code !== undefined) throw new Error(`headrace up ended: ${command.stderr}`);
      return /Home .*\n/.test(command.stdout);
    });
    const threads = Number(this.env.HEADRACE_THREADS) || undefined;
    const settings = { home: this.home, lake: join(this.home, 'lake'), memoryLimit: '1GB', threads };
    const { DATABASE_URL, TEMPORAL_ADDRESS } = { ...this.env, ...options.env };
    const store = await openStore(
      settings,
      DATABASE_URL ?? /postgresql:\S+/.exec(command.stdout)[0].replace('***', () => this.postgresPassword()),
    );
    const address = TEMPORAL_ADDRESS ?? `127.0.0.1:${this.stackFile().ports.temporal}`;
    const stack = new RunningStack(
      this,
      command,
      store,
      new Orchestrator({ address, namespace: 'default' }, store.installationId),
    );
    command.ended.then(() => stack.disconnect());
    return stack;
  }

  /** vitest.config.ts chooses the files that have them. A project keeps services that it has named or has used already. */
  private async useSharedServices(env) {
    const shared = inject('sharedServices');
    const { DATABASE_URL, TEMPORAL_ADDRESS } = { ...this.env, ...env };
    if (!shared || DATABASE_URL || TEMPORAL_ADDRESS || existsSync(join(this.home, 'stack.json'))) return;
    Object.assign(this.env, shared, { DATABASE_URL: await newDatabase(shared.DATABASE_URL) });
    this.warmCommands = new WarmCommands(this.folder);
  }

  /** Stops every command that is still going. */
  async stop() {
    for (const { child } of this.children) child.kill('SIGINT');
    await Promise.all([this.warmCommands?.stop(), ...this.children.map(({ ended }) => ended)]);
  }

  async remove() {
    await this.stop();
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 10 });
  }
}

export class RunningStack {
  url;

  constructor(
    readonly project,
    readonly command,
    readonly store,
    readonly orchestrator,
  ) {
    this.url = /API +(http:\/\/[^/\s]+)/.exec(command.stdout)[1];
  }

  /** Starts a run of the pipeline in `folder`, and gives its id. */
  async startRun(folder, inputs = [], request = {}) {
    return this.startPlan(await compilePipeline(folder), { inputs, ...request });
  }

  async startPlan(plan, request) {
    const id = await createRun(this.store, plan, {
      trigger: 'test',
      deploys: true,
      date: '2024-01-01',
      inputs: [],
      ...request,
    });
    await this.orchestrator.startRun(labelOf(await this.findRun(id)));
    return id;
  }

  findRun(id) {
    return findRun(this.store.database, id);
  }

  async finished(id) {
    // Polling for the whole run, with its steps, would take a good share of the processor from the run itself.
    const hasEnded = 'select 1 from headrace.runs where id = $1 and finished_at is not null';
    const ended = async () => (await this.store.database.query(hasEnded, [id])).length > 0 && this.findRun(id);
    return until(`the end of ${id}`, () =>
      ended().then(
        (run) => run.finishedAt && run,
        () => undefined,
      ),
    );
  }

  async run(folder, inputs = [], request = {}) {
    return this.finished(await this.startRun(folder, inputs, request));
  }

  /** Rows of the versions that are live, or were after a run, as arrays. */
  live(sql, run?) {
    return queryLake(this.store, sql, (result) => result.convertRows(toJsonValue), { moment: run?.finishedAt });
  }

  /** Rows of the lake, as arrays. */
  lake(sql) {
    return this.store.lake.withSession(undefined, async ({ connection }) => {
      await connection.run('use lake');
      return (await connection.runAndReadAll(sql)).convertRows(toJsonValue);
    });
  }

  /** Rows of Postgres, as arrays. */
  async postgres(sql) {
    return ((await this.store.database.query(sql)) ?? []).map(Object.values);
  }

  async api(path, init?) {
    const response = await fetch(this.url + path, init);
    return { status: response.status, body: await response.json() };
  }

  async disconnect() {
    await Promise.allSettled([this.store.close(), this.orchestrator.close()]);
  }

  async stop() {
    this.command.child.kill('SIGINT');
    return this.command.ended;
  }
}

export const stepNamed = (run, name) => run.steps.find((step) => step.name === name);
export const shipped = (pipeline) => join(PACKAGE_ROOT, 'pipelines', pipeline);
