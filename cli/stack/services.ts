import { fork } from 'node:child_process';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { bundledFile } from '../../engine/platform/support/package-root.js';
import { externalTemporal } from '../../temporal/settings.js';
import type { WorkerSettings } from '../../workers/worker.js';
import { kafkaService } from './kafka.js';
import { LOOPBACK } from './ports.js';
import { embeddedDatabaseUrl, postgresService } from './postgres.js';
import type { Addresses, Need, StackFile } from './protocol.js';
import { Service, type ServiceSpec } from './service.js';
import { embeddedTemporal, temporalService } from './temporal.js';

/** The services of one home. Each starts when it is first needed, unless the environment names an external one. */
export class Services {
  private readonly postgres: Service;
  private readonly temporal: Service;
  private readonly kafka: Service;
  private readonly worker: Service;

  constructor(
    private readonly home: string,
    file: StackFile,
  ) {
    this.postgres = new Service(postgresService(home), home, file);
    this.temporal = new Service(temporalService(home), home, file);
    this.kafka = new Service(kafkaService(home), home, file);
    this.worker = new Service(this.workerService(), home, file);
  }

  /** Ends what a killed supervisor left running. */
  async endLeftovers(): Promise<void> {
    await this.worker.end();
    await Promise.all([this.postgres.end(), this.temporal.end(), this.kafka.end()]);
  }

  async provide(need: Need): Promise<Addresses> {
    if (need === 'kafka') {
      const [databaseUrl, ports] = await Promise.all([this.databaseUrl(), this.kafka.start()]);
      return { databaseUrl, kafka: `${LOOPBACK}:${ports.kafka}` };
    }
    if (need === 'storage') return { databaseUrl: await this.databaseUrl() };
    const [addresses] = await Promise.all([this.workerSettings(), this.worker.start()]);
    return addresses;
  }

  async stop(): Promise<void> {
    await this.worker.stop();
    await Promise.all([this.postgres.stop(), this.temporal.stop(), this.kafka.stop()]);
  }

  private async databaseUrl(): Promise<string> {
    return process.env.DATABASE_URL || embeddedDatabaseUrl(this.home, (await this.postgres.start()).postgres!);
  }

  private async workerSettings(): Promise<WorkerSettings> {
    const [databaseUrl, temporal] = await Promise.all([
      this.databaseUrl(),
      externalTemporal() ?? this.temporal.start().then(embeddedTemporal),
    ]);
    return { databaseUrl, temporal };
  }

  private workerService(): ServiceSpec {
    return {
      name: 'worker',
      launch: async () => {
        // Only the worker uses the scratch folder, and the previous worker has ended.
        await rm(join(this.home, 'scratch'), { recursive: true, force: true });
        // Each DuckDB statement holds one of libuv's threads, and there are four by default.
        const env = { ...process.env, UV_THREADPOOL_SIZE: '32' };
        const child = fork(bundledFile('supervised'), { env, silent: true });
        this.workerSettings().then(
          (settings) => child.send(settings, () => {}),
          () => child.kill('SIGKILL'),
        );
        return child;
      },
      readyLine: /Worker ready/,
      stopSignal: 'SIGTERM',
      stopGraceMs: 3000,
    };
  }
}
