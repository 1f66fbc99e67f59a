// All that Headrace knows of kafkajs beyond its public interface. It holds for 2.2.4, which package.json pins exactly.
import { createRequire } from 'node:module';
import type { Cluster, Kafka } from 'kafkajs';

const require = createRequire(import.meta.url);

export interface FetchedRecord {
  offset: string;
  timestamp: string;
  key: Buffer | null;
  value: Buffer | null;
  isControlRecord: boolean;
  batchContext: { producerId: string; inTransaction: boolean };
  /** No record: it stands at the last offset of a batch from which compaction removed that record. */
  isBatchEnd?: true;
}

export interface FetchedPartition {
  partition: number;
  highWatermark: string;
  lastStableOffset: string;
  abortedTransactions: { producerId: string; firstOffset: string }[];
  messages: FetchedRecord[];
}

interface RequestQueue {
  pending: unknown[];
  scheduleCheckPendingRequests(this: RequestQueue): void;
}

interface RecordBatch {
  firstOffset: string;
  lastOffsetDelta: number;
  records: FetchedRecord[];
}

/** kafkajs sets a timer every millisecond for each idle connection, with nothing to check. */
function stopIdleTimers(): void {
  const queue = (require('kafkajs/src/network/requestQueue/index.js') as { prototype: RequestQueue }).prototype;
  const scheduleCheck = queue.scheduleCheckPendingRequests;
  queue.scheduleCheckPendingRequests = function () {
    if (this.pending.length > 0) scheduleCheck.call(this);
  };
}

/**
 * Compaction keeps a producer's last batch even when it has removed all its records. kafkajs hands on records only, so
 * a reader would ask for that batch for ever. Its decoder is loaded at the first fetch, and can be wrapped before.
 */
function markBatchEnds(): void {
  const path = require.resolve('kafkajs/src/protocol/recordBatch/v0/decoder.js');
  const decode = require(path) as (decoder: unknown) => Promise<RecordBatch>;
  require.cache[path]!.exports = async (decoder: unknown): Promise<RecordBatch> => {
    const batch = await decode(decoder);
    const offset = String(BigInt(batch.firstOffset) + BigInt(batch.lastOffsetDelta));
    if (batch.records.at(-1)?.offset === offset) return batch;
    // As a control record of no producer, it is no message to anyone and ends no transaction.
    const batchContext = { producerId: '', inTransaction: false };
    batch.records.push({
      offset,
      timestamp: '0',
      key: null,
      value: null,
      isControlRecord: true,
      batchContext,
      isBatchEnd: true,
    });
    return batch;
  };
}

/** Call it once, before any client connects. */
export function patchKafkajs(): void {
  stopIdleTimers();
  markBatchEnds();
}

/** An assigner is the one place where kafkajs hands out its cluster. This consumer never runs. */
export function clusterOf(kafka: Kafka): Cluster {
  let cluster!: Cluster;
  const capture = (given: { cluster: Cluster }): never => void (cluster = given.cluster) as never;
  kafka.consumer({
    groupId: 'unused',
    allowAutoTopicCreation: false,
    metadataMaxAge: 30_000,
    partitionAssigners: [capture],
  });
  return cluster;
}
