import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { findTemporal } from '../../engine/platform/binaries/temporal.js';
import type { TemporalSettings } from '../../temporal/settings.js';
import { LOOPBACK } from './ports.js';
import type { ServiceSpec } from './service.js';

export function embeddedTemporal(ports: Record<string, number>): TemporalSettings {
  return {
    address: `${LOOPBACK}:${ports.temporal}`,
    namespace: 'default',
    uiUrl: `http://${LOOPBACK}:${ports.temporalUi}`,
  };
}

/** Fairness holds only within a partition, so tasks go to one. The others are still read, for tasks left there earlier. */
export const FAIRNESS_FLAGS: string[] = [
  '--dynamic-config-value=matching.enableFairness=true',
  '--dynamic-config-value=matching.numTaskqueueWritePartitions=1',
];

export function temporalService(home: string): ServiceSpec {
  const folder = join(home, 'temporal');
  const startedOnce = join(folder, 'ready');
  return {
    name: 'temporal',
    ports: { temporal: 7233, temporalUi: 8233 },
    async launch(ports) {
      // The server sets up its schema only in a new file, so one from a first start that was killed is of no use.
      if (!existsSync(startedOnce)) await rm(folder, { recursive: true, force: true });
      await mkdir(folder, { recursive: true });
      const flags = {
        ip: LOOPBACK,
        port: ports.temporal,
        'ui-port': ports.temporalUi,
        'db-filename': join(folder, 'temporal.db'),
        'sqlite-pragma': 'journal_mode=wal',
        'log-level': 'error',
      };
      const args = [
        'server',
        'start-dev',
        '--ui-disable-news-fetch',
        ...FAIRNESS_FLAGS,
        ...Object.entries(flags).map(([name, value]) => `--${name}=${value}`),
      ];
      return spawn(await findTemporal(), args, {
        stdio: ['ignore', 'pipe', 'pipe'],
        env: { PATH: process.env.PATH, HOME: folder },
      });
    },
    readyLine: /UI: +http/,
    onReady: () => writeFile(startedOnce, ''),
    stopSignal: 'SIGINT',
    // A graceful stop waits seconds for long polls to end. Killing it is safe: all that it has acknowledged is on disk.
    stopGraceMs: 100,
  };
}
