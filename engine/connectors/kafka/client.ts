import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { decompress as decompressZstd } from 'fzstd';
import kafkajs, { type Admin, type Kafka, type Producer, type ProducerConfig } from 'kafkajs';
import { HeadraceError, messageOf } from '../../platform/support/errors.js';
import type { KafkaAccess } from './access.js';
import { patchKafkajs } from './internals.js';

const { CompressionCodecs, CompressionTypes, logLevel, Partitioners } = kafkajs;
const require = createRequire(import.meta.url);

type Decompress = (packed: Buffer) => Uint8Array;
const readOnlyCodec = (decompress: Decompress) => () => ({
  decompress: (packed: Buffer) => Promise.resolve(Buffer.from(decompress(packed))),
});
CompressionCodecs[CompressionTypes.Snappy] = require('kafkajs-snappy') as () => unknown;
CompressionCodecs[CompressionTypes.LZ4] = readOnlyCodec((require('lz4js') as { decompress: Decompress }).decompress);
CompressionCodecs[CompressionTypes.ZSTD] = readOnlyCodec((packed) => decompressZstd(packed));

patchKafkajs();

export function kafkaClient(access: KafkaAccess): Kafka {
  return new kafkajs.Kafka({
    ...access,
    clientId: 'headrace',
    logLevel: logLevel.NOTHING,
    connectionTimeout: 10_000,
    // A transaction that follows another is turned away for some milliseconds. Longer faults are Temporal's to retry.
    retry: { initialRetryTime: 25, maxRetryTime: 1000, retries: 8 },
  });
}

/** Runs `work` on a connected client, and disconnects it. */
export async function connected<Client extends Pick<Admin, 'connect' | 'disconnect'>, T>(
  client: Client,
  work: (client: Client) => Promise<T>,
): Promise<T> {
  try {
    await client.connect();
    return await work(client);
  } finally {
    await client.disconnect().catch(() => {});
  }
}

/** Its retries neither double nor reorder messages, and it picks partitions as Java's producer does. */
export function orderlyProducer(kafka: Kafka, config: ProducerConfig = {}): Producer {
  return kafka.producer({
    idempotent: true,
    maxInFlightRequests: 1,
    allowAutoTopicCreation: false,
    createPartitioner: Partitioners.DefaultPartitioner,
    ...config,
  });
}

/** Creates those of `topics` that are missing, and gives the cluster's id. */
export function prepareTopics(kafka: Kafka, topics: string[], partitions: number): Promise<string> {
  return connected(kafka.admin(), async (admin) => {
    // Asking first spares a user who may not create topics.
    const existing = await admin.listTopics();
    const missing = topics.filter((topic) => !existing.includes(topic));
    if (missing.length > 0) {
      await admin.createTopics({
        topics: missing.map((topic) => ({ topic, numPartitions: partitions })),
        waitForLeaders: false,
      });
      for (const topic of missing) await onceReady(() => admin.fetchTopicOffsets(topic));
    }
    return (await admin.describeCluster()).clusterId;
  });
}

/** A new topic, or a group's coordinator, is not ready for a moment, which kafkajs takes for a final answer. */
export async function onceReady<T>(ask: () => Promise<T>): Promise<T> {
  for (const deadline = Date.now() + 15_000; ; await sleep(100)) {
    try {
      return await ask();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/** Turns a fault of Kafka's into advice for the user of a command, and leaves others as they are. */
export function explainKafkaError({ brokers }: KafkaAccess, error: unknown): unknown {
  if (!(error instanceof Error) || !error.name.startsWith('KafkaJS')) return error;
  const cause = 'errors' in error && Array.isArray(error.errors) ? (error.errors[0] as unknown) : error;
  return new HeadraceError(
    `Kafka cannot be used at ${brokers.join(',')}: ${messageOf(cause)}. ` +
      'Check KAFKA_BROKERS, and the KAFKA_TLS and KAFKA_SASL settings if the brokers need them.',
    { cause: error },
  );
}
