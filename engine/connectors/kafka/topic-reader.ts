import type { Cluster, Kafka } from 'kafkajs';
import { connected } from './client.js';
import { clusterOf, type FetchedPartition, type FetchedRecord } from './internals.js';

/** For each partition, the offset to read next. */
export type Offsets = Record<number, number>;

/** For each partition, the last record that was read. A topic made anew has another at that offset. */
export type LastRecords = Record<number, { offset: number; timestamp: string }>;

export interface Message {
  partition: number;
  offset: number;
  key: Buffer | null;
  /** Null in a tombstone. */
  value: Buffer | null;
}

export interface Fetched {
  messages: Message[];
  /** Where to go on. It also passes transaction markers and aborted messages. */
  offsets: Offsets;
  lastRecords: LastRecords;
  lag: number;
  /** The partitions with offsets beyond `offsets`, even if an open transaction holds them all back. */
  unread: { partition: number; isUncommitted: boolean }[];
}

/** Offsets that are not where the last read left them. */
export interface Gap {
  partition: number;
  wanted: number;
  earliest: number;
}

const READ_COMMITTED = 1;
const WAIT_MS = 200;
/** These bound a micro-batch, and so the worker's memory. */
const MAX_BYTES = 18_000_000;
const MAX_MESSAGES = 120_000;

const isOutOfRange = (error: unknown): boolean => (error as Error).name === 'KafkaJSOffsetOutOfRange';

/** Leaves out markers, and what aborted transactions wrote. A marker ends its producer's transaction either way. */
function committedRecords({ messages, abortedTransactions }: FetchedPartition): FetchedRecord[] {
  const upcoming = abortedTransactions.toSorted((a, b) => Number(b.firstOffset) - Number(a.firstOffset));
  const aborting = new Set<string>();
  return messages.filter(({ offset, isControlRecord, batchContext: { producerId, inTransaction } }) => {
    while (Number(upcoming.at(-1)?.firstOffset) <= Number(offset)) aborting.add(upcoming.pop()!.producerId);
    if (isControlRecord) aborting.delete(producerId);
    return !isControlRecord && !(inTransaction && aborting.has(producerId));
  });
}

/**
 * Reads a topic from offsets that the caller keeps. It joins no consumer group: a group would skip deleted offsets by
 * itself, and make the successor of a killed worker wait for its session to end.
 */
export class TopicReader {
  private turn = 0;

  private constructor(
    private readonly cluster: Cluster,
    private readonly topic: string,
  ) {}

  static open<T>(kafka: Kafka, topic: string, work: (reader: TopicReader) => Promise<T>): Promise<T> {
    const cluster = clusterOf(kafka);
    return connected(cluster, async () => {
      await cluster.addTargetTopic(topic);
      return work(new TopicReader(cluster, topic));
    });
  }

  /** The next committed messages, or the gaps that stand in the way. A partition not read before starts at its earliest. */
  async read(from: Offsets): Promise<Fetched | { gaps: Gap[] }> {
    await this.cluster.refreshMetadataIfNecessary();
    const partitions = this.cluster.findTopicPartitionMetadata(this.topic).map(({ partitionId }) => partitionId);
    const isNew = partitions.some((partition) => from[partition] === undefined);
    const offsets = { ...(isNew && (await this.bounds(partitions, true))), ...from };
    try {
      return this.collect(await this.fetch(partitions, offsets), offsets);
    } catch (error) {
      if (!isOutOfRange(error)) throw error;
      const [earliest, latest] = [await this.bounds(partitions, true), await this.bounds(partitions, false)];
      const gaps = partitions
        .map((partition) => ({ partition, wanted: offsets[partition]!, earliest: earliest[partition]! }))
        .filter((gap) => gap.wanted < gap.earliest || gap.wanted > latest[gap.partition]!);
      return { gaps };
    }
  }

  /** The partitions that do not hold the records that were read from them, though their offsets may reach as far. */
  async replacedPartitions(from: Offsets, lastRecords: LastRecords): Promise<Gap[]> {
    const gaps: Gap[] = [];
    for (const { partitionId: partition } of this.cluster.findTopicPartitionMetadata(this.topic)) {
      const [lastRecord, wanted] = [lastRecords[partition], from[partition] ?? 0];
      if (!lastRecord || lastRecord.offset >= wanted) continue;
      // Where retention or compaction has taken the record, there is nothing to compare.
      const [answer] = await this.fetch([partition], { [partition]: lastRecord.offset }, 1).catch((error: unknown) =>
        isOutOfRange(error) ? [] : Promise.reject(error as Error),
      );
      const found = answer?.messages.find(
        ({ offset, isBatchEnd }) => !isBatchEnd && Number(offset) === lastRecord.offset,
      );
      if (found && found.timestamp !== lastRecord.timestamp)
        gaps.push({ partition, wanted, earliest: (await this.bounds([partition], true))[partition]! });
    }
    return gaps;
  }

  private async bounds(partitions: number[], fromBeginning: boolean): Promise<Offsets> {
    const asked = { topic: this.topic, partitions: partitions.map((partition) => ({ partition })), fromBeginning };
    const [found] = await this.cluster.fetchTopicsOffset([asked]);
    return Object.fromEntries(found!.partitions.map(({ partition, offset }) => [partition, Number(offset)]));
  }

  private async fetch(partitions: number[], offsets: Offsets, bytes = MAX_BYTES): Promise<FetchedPartition[]> {
    // Only the first partition asked for is sure to be served, however large its next batch, so they take turns.
    const first = this.turn++ % partitions.length;
    const inTurn = [...partitions.slice(first), ...partitions.slice(0, first)];
    const leaders = Object.entries(this.cluster.findLeaderForPartitions(this.topic, inTurn));
    if (leaders.flatMap(([, led]) => led).length < partitions.length)
      throw new Error(`A partition of ${this.topic} has no leader`);
    const maxBytes = Math.ceil(bytes / partitions.length);
    const answers = leaders.map(async ([nodeId, led]) => {
      const wanted = led.map((partition) => ({ partition, fetchOffset: String(offsets[partition]), maxBytes }));
      const broker = await this.cluster.findBroker({ nodeId });
      const { responses } = (await broker.fetch({
        isolationLevel: READ_COMMITTED,
        maxWaitTime: WAIT_MS,
        minBytes: 1,
        maxBytes: bytes,
        topics: [{ topic: this.topic, partitions: wanted }],
      })) as { responses: { partitions: FetchedPartition[] }[] };
      return responses.flatMap((response) => response.partitions);
    });
    return (await Promise.all(answers)).flat();
  }

  private collect(answers: FetchedPartition[], from: Offsets): Fetched {
    const fetched: Fetched = { messages: [], offsets: { ...from }, lastRecords: {}, lag: 0, unread: [] };
    const share = Math.ceil(MAX_MESSAGES / Math.max(1, answers.filter(({ messages }) => messages.length > 0).length));
    for (const answer of answers) {
      const { partition, messages, lastStableOffset, highWatermark } = answer;
      const start = from[partition]!;
      // A batch comes whole, with the records before the offset asked for. If compaction left only those, step past.
      const records = committedRecords(answer).filter(({ offset }) => Number(offset) >= start);
      const end = messages.length > 0 ? Math.max(Number(messages.at(-1)!.offset), start) + 1 : start;
      const next = records.length > share ? Number(records[share]!.offset) : end;
      for (const { offset, key, value } of records.slice(0, share))
        fetched.messages.push({ partition, offset: Number(offset), key, value });
      const last = messages.findLast(({ offset, isBatchEnd }) => !isBatchEnd && Number(offset) < next);
      if (last) fetched.lastRecords[partition] = { offset: Number(last.offset), timestamp: last.timestamp };
      fetched.offsets[partition] = next;
      fetched.lag += Math.max(0, Number(lastStableOffset) - next);
      if (next < Number(highWatermark))
        fetched.unread.push({ partition, isUncommitted: next >= Number(lastStableOffset) });
    }
    return fetched;
  }
}
