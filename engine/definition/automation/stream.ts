import * as z from 'zod';
import { UsageError } from '../../platform/support/errors.js';
import type { Compilation } from '../compilation.js';
import type { CorePlan } from '../core-plan.js';
import { readsOf } from '../lookup.js';
import { options } from '../options.js';
import type { TablePlan } from '../table.js';

/**
 * A Kafka topic whose messages, one JSON object each, are rows of a source.
 *
 * @example
 * stream: { topic: 'sales', source: 'sales', table: 'orders', outputTopic: 'clean_orders' }
 */
export interface StreamDefinition {
  /** The topic to consume, from its earliest offset. Only committed messages are read. */
  topic: string;
  /** The source that the messages belong to. Their JSON keys match its columns as a file's headers do. */
  source: string;
  /** The published table that each micro-batch updates, along with the tables that it reads. Make them incremental. */
  table: string;
  /**
   * A topic that gets, for each accepted message, the row of `table` with that message's key. `table` must have the
   * same key as the source.
   * @default none
   */
  outputTopic?: string;
  /**
   * The number of partitions, for a topic that does not exist yet. From 1 to 1,000.
   * @default 3
   */
  partitions?: number;
  /**
   * The seconds between updates of the pipeline's other tables, while messages keep coming.
   * @default 60
   */
  refreshSeconds?: number;
  /**
   * What a message without a value, or Debezium's delete event, does: go to `quarantine`, or `delete` the row that its key names.
   * @default 'quarantine'
   */
  tombstones?: 'quarantine' | 'delete';
  /**
   * The seconds for which a partition with later messages may stand still before an alert is raised. At most 3,000.
   * @default 300
   */
  stallSeconds?: number;
}

export const DEFAULT_STALL_SECONDS = 300;

export interface StreamPlan extends StreamDefinition {
  partitions: number;
  refreshSeconds: number;
}

const topic = z.string().regex(/^(?!\.\.?$)[\w.-]{1,249}$/, 'a topic may hold letters, digits, ".", "_" and "-" only');

export const streamOptions = options({
  topic,
  source: z.string(),
  table: z.string(),
  outputTopic: topic.optional(),
  partitions: z.int().min(1).max(1000).default(3),
  refreshSeconds: z.number().positive().default(60),
  tombstones: z.enum(['quarantine', 'delete']).optional(),
  // The count starts again each hour, with the stream's workflow.
  stallSeconds: z.int().min(1).max(3000).optional(),
}).refine((stream) => stream.topic !== stream.outputTopic, 'outputTopic must differ from topic');

/** The table `name` and all that it reads, views included, each after its inputs. */
export function upstreamTables({ tables }: CorePlan, name: string): TablePlan[] {
  const needed = new Set([name]);
  for (const table of tables.toReversed())
    if (needed.has(table.name)) for (const input of [...table.inputs, ...readsOf(table)]) needed.add(input);
  return tables.filter((table) => needed.has(table.name));
}

export function streamOf({ name, stream }: { name: string; stream?: StreamPlan }): StreamPlan {
  if (stream) return stream;
  throw new UsageError(`${name} has no stream. Declare one in its definition: stream: { topic, source, table }.`);
}

/** The topics that a stream reads and writes. */
export function topicsOf({ topic, outputTopic }: StreamPlan): string[] {
  return outputTopic ? [topic, outputTopic] : [topic];
}

export function compileStream(compilation: Compilation, stream: StreamPlan, plan: CorePlan): StreamPlan {
  const optionPath = ['stream', 'table'];
  const source = compilation.named(['stream', 'source'], 'source', plan.sources, stream.source);
  const table = compilation.named(optionPath, 'table', plan.tables, stream.table);
  if (source.mode === 'snapshot' || (source.mode === 'upsert' && source.key.length === 0)) {
    throw compilation.errorAt(
      ['stream', 'source'],
      `messages come one by one, not as files. Give ${source.name} a key and mode 'upsert', or mode 'append'.`,
    );
  }
  if (stream.tombstones === 'delete' && source.mode !== 'upsert')
    throw compilation.errorAt(
      ['stream', 'tombstones'],
      `a tombstone deletes a key. Give ${source.name} one, and mode 'upsert'.`,
    );
  if (!table.publish) throw compilation.errorAt(optionPath, `${table.name} is not published. Give it publish: true.`);
  if (!upstreamTables(plan, table.name).some((upstream) => upstream.source === source.name))
    throw compilation.errorAt(optionPath, `${table.name} is not made from the source ${source.name}.`);
  if (stream.outputTopic && table.key.toSorted().join() !== source.key.toSorted().join()) {
    throw compilation.errorAt(
      optionPath,
      `to have an outputTopic, ${table.name} needs the key of ${source.name}: ${source.key.join(', ')}.`,
    );
  }
  return stream;
}
