import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { LOOPBACK } from '../../cli/stack/ports.js';
import { embeddedDatabaseUrl, postgresService } from '../../cli/stack/postgres.js';
import { Service } from '../../cli/stack/service.js';
import { embeddedTemporal, FAIRNESS_FLAGS, temporalService } from '../../cli/stack/temporal.js';
import { findTemporal } from '../../engine/platform/binaries/temporal.js';

/** No test kills this server. Each file that runs may use as many connections as a whole embedded server allows. */
const POSTGRES_SETTINGS = { fsync: 'off', full_page_writes: 'off', max_connections: 600 };

async function execute(url, sql) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    await client.query(sql);
  } finally {
    await client.end();
  }
}

/** The address of a new, empty database. Headrace names its task queues after it, which keeps projects apart in Temporal too. */
export async function newDatabase(serverUrl) {
  const name = `project_${randomBytes(6).toString('hex')}`;
  await execute(serverUrl, `create database ${name} template template0 strategy file_copy`);
  return new URL(name, serverUrl).href;
}

/** No test kills this one either, so it keeps its data in memory, and it spends memory to collect garbage less often. */
function temporalInMemory(home) {
  return {
    ...temporalService(home),
    onReady: undefined,
    async launch({ temporal, temporalUi }) {
      const flags = [`--ip=${LOOPBACK}`, `--port=${temporal}`, `--ui-port=${temporalUi}`, '--log-level=error'];
      return spawn(
        await findTemporal(),
        ['server', 'start-dev', '--ui-disable-news-fetch', ...flags, ...FAIRNESS_FLAGS],
        {
          env: { HOME: home, GOGC: '400' },
        },
      );
    },
  };
}

/** Starts one Postgres and one Temporal, and hands the test files the settings that name them. */
export async function setup(project) {
  const home = mkdtempSync(join(tmpdir(), 'headrace-test-services-'));
  const file = { ports: { postgres: 0, temporal: 0, temporalUi: 0 }, processes: {} };
  const services = [postgresService(home, POSTGRES_SETTINGS), temporalInMemory(home)].map(
    (spec) => new Service(spec, home, file),
  );
  const teardown = async () => {
    await Promise.all(services.map((service) => service.stop()));
    rmSync(home, { recursive: true, force: true });
  };
  try {
    for (const service of services) await service.start();
    const url = embeddedDatabaseUrl(home, file.ports.postgres);
    // Each new connection hashes the password this many times, 4,096 by default.
    await execute(url, `set scram_iterations = 1; alter role current_user password '${new URL(url).password}'`);
    const { address, uiUrl } = embeddedTemporal(file.ports);
    project.provide('sharedServices', { DATABASE_URL: url, TEMPORAL_ADDRESS: address, TEMPORAL_UI_URL: uiUrl });
  } catch (error) {
    await teardown();
    throw error;
  }
  return teardown;
}
