import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { findJava, findKafka } from '../../engine/platform/binaries/kafka.js';
import { LOOPBACK } from './ports.js';
import type { ServiceSpec } from './service.js';

/**
 * Kafka is verbose, so only warnings, errors and its "started" line are logged. Both loggers are configured: the jars
 * from Maven use slf4j-simple, and Apache's release uses Log4j.
 */
const SERVER_LOGGER = 'kafka.server.KafkaRaftServer';
const LOG4J = `
appender.out.type=Console
appender.out.name=out
rootLogger=WARN, out
logger.server.name=${SERVER_LOGGER}
logger.server.level=INFO`;
const JAVA_FLAGS = [
  '-Xmx512m',
  '-XX:+UseSerialGC',
  // The optimising compiler would take a core for the first minutes, and a local broker gains little from it.
  '-XX:TieredStopAtLevel=1',
  '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
  `-Dorg.slf4j.simpleLogger.log.${SERVER_LOGGER}=info`,
  '-Dlog4j2.configurationFile=log4j2.properties',
];

function propertiesOf(ports: Record<string, number>, data: string): Record<string, string | number> {
  const [broker, controller] = [`${LOOPBACK}:${ports.kafka}`, `${LOOPBACK}:${ports.kafkaController}`];
  return {
    'process.roles': 'broker,controller',
    'node.id': 1,
    'controller.quorum.voters': `1@${controller}`,
    'controller.listener.names': 'CONTROLLER',
    listeners: `PLAINTEXT://${broker},CONTROLLER://${controller}`,
    'log.dirs': data,
    'offsets.topic.replication.factor': 1,
    'offsets.topic.num.partitions': 1,
    'transaction.state.log.replication.factor': 1,
    'transaction.state.log.min.isr': 1,
    'transaction.state.log.num.partitions': 1,
    'group.initial.rebalance.delay.ms': 0,
    // A stream records its progress on the output topic as a consumer group's offset. Kafka would forget that after a
    // week, and a laptop may be off for longer.
    'offsets.retention.minutes': 10 * 365 * 24 * 60,
    // With one replica, only the disk keeps a message through a power cut.
    'log.flush.interval.ms': 1000,
    'log.flush.scheduler.interval.ms': 1000,
    'log.cleaner.dedupe.buffer.size': 8_388_608,
  };
}

/**
 * One node that is both broker and controller. `extras` returns properties that add to or override the defaults, and
 * `formatFlags` go to the tool that formats a new cluster.
 */
export function kafkaService(
  home: string,
  extras: (ports: Record<string, number>) => Record<string, string> = () => ({}),
  formatFlags: string[] = [],
): ServiceSpec {
  const cwd = join(home, 'kafka');
  return {
    name: 'kafka',
    ports: { kafka: 9092, kafkaController: 9093 },
    async launch(ports) {
      const [java, jars] = await Promise.all([findJava(), findKafka()]);
      const options = { cwd, env: { PATH: process.env.PATH } };
      const flags = [...JAVA_FLAGS, '-cp', join(jars, '*')];
      const configure = (data: string): Promise<void> => {
        const properties = Object.entries({ ...propertiesOf(ports, data), ...extras(ports) });
        return writeFile(join(cwd, 'server.properties'), properties.map((pair) => `${pair.join('=')}\n`).join(''));
      };
      await mkdir(cwd, { recursive: true });
      await writeFile(join(cwd, 'log4j2.properties'), LOG4J);
      if (!existsSync(join(cwd, 'data'))) {
        // Formatted in another folder and then renamed, so that a kill during the first start leaves no partial cluster.
        await rm(join(cwd, 'new-data'), { recursive: true, force: true });
        await configure('new-data');
        const clusterId = `--cluster-id=${randomBytes(16).toString('base64url')}`;
        const format = ['kafka.tools.StorageTool', 'format', clusterId, '--config=server.properties'];
        await promisify(execFile)(java, [...flags, ...format, ...formatFlags], options);
        await rename(join(cwd, 'new-data'), join(cwd, 'data'));
      }
      await configure('data');
      return spawn(java, [...flags, 'kafka.Kafka', 'server.properties'], {
        ...options,
        stdio: ['ignore', 'pipe', 'pipe'],
      });
    },
    readyLine: /Kafka Server started/,
    stopSignal: 'SIGTERM',
    stopGraceMs: 15_000,
  };
}
