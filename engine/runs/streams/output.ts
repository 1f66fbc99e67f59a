import { setTimeout as sleep } from 'node:timers/promises';
import type { Kafka, Message, Producer } from 'kafkajs';
import { raiseAlert } from '../alerts/alerts.js';
import { connected, onceReady, orderlyProducer } from '../../connectors/kafka/client.js';
import { kafkaConnector } from '../../connectors/kafka/connector.js';
import { sourceOf, tableOf } from '../../definition/lookup.js';
import { listed, shortened } from '../../parse/wording.js';
import { committedTypedRows } from '../../bronze/bronze-rows.js';
import { entriesAfter } from '../../lake/ledger.js';
import type { StepContext } from '../../lake/step-context.js';
import { currentSnapshot, inTransaction } from '../../lake/transaction.js';
import type { Queryable } from '../../platform/postgres/database.js';
import { rowsByKeys } from '../../publish/table-update.js';
import { readPublication } from '../../lake/store/publication.js';
import { identifiers, literal } from '../../platform/support/sql.js';
import { formatCount, plural } from '../../platform/support/text.js';
import { publishedProgress } from './progress.js';
import { fitsTopic, inRequests, topicLimits, type TopicLimits } from './requests.js';
import type { StreamContext } from './stream-context.js';

const POLL_MS = 250;
const ROWS_PER_TRANSACTION = 50_000;
const ENTRIES_PER_TRANSACTION = 1000;

/** The ledger position up to which Postgres knows the output to have gone. Kafka may know of a later one. */
export async function recordedOutput(database: Queryable, pipeline: string): Promise<number> {
  const sql = 'select output_position as position from headrace.streams where pipeline = $1';
  return (await database.query<{ position: number }>(sql, [pipeline]))[0]?.position ?? 0;
}

/**
 * Sends the published row of each accepted message to the output topic, once. The cursor is a ledger position, and
 * commits inside Kafka's transaction as the offset of a consumer group: no kill can part it from the messages.
 */
export class Output {
  private position = 0;

  private constructor(
    private readonly context: StreamContext,
    private readonly producer: Producer,
    private readonly topic: string,
    private readonly limits: TopicLimits,
    /** Names both the transactions and the group. */
    private readonly id: string,
  ) {}

  static open<T>(
    context: StreamContext,
    kafka: Kafka,
    topic: string,
    work: (output: Output) => Promise<T>,
  ): Promise<T> {
    const { store, plan } = context;
    const id = `headrace-${store.installationId.slice(0, 8)}-${plan.name}`;
    // Connecting fences off earlier producers and ends their transactions, so the cursor read after it is final.
    return connected(orderlyProducer(kafka, { transactionalId: id }), async (producer) => {
      const limits = await connected(kafka.admin(), (admin) => topicLimits(admin, topic));
      const output = new Output(context, producer, topic, limits, id);
      const [group] = await connected(kafka.admin(), (admin) =>
        onceReady(() => admin.fetchOffsets({ groupId: id, topics: [topic] })),
      );
      const committed = Number(group?.partitions.find(({ partition }) => partition === 0)?.offset ?? 0);
      output.position = await recordedOutput(store.database, plan.name);
      if (committed > output.position) await output.record(committed);
      return work(output);
    });
  }

  /** Sends what gets published, until `isLast` says that nothing more will be. */
  async keepSending(isLast: () => boolean): Promise<void> {
    for (;;) {
      const wasLast = isLast();
      if (await this.sendNext()) continue;
      if (wasLast) return;
      await sleep(POLL_MS, undefined, { signal: this.context.signal });
    }
  }

  private async sendNext(): Promise<boolean> {
    const { store, plan, signal } = this.context;
    const progress = publishedProgress(await readPublication(store.database, plan.name));
    if (!progress?.isScored || progress.position <= this.position) return false;
    const { position, keys } = await this.context.step((context) =>
      inTransaction(context.session, () => this.nextKeys(context, progress.position)),
    );
    const messages = keys ? await this.messagesFor(keys) : [];
    if (!messages) return false;
    const fitting = await this.withoutOversized(messages, position);
    const transaction = await this.producer.transaction();
    for (const request of inRequests(fitting, this.limits)) await transaction.send({ topic: this.topic, ...request });
    const topics = [{ topic: this.topic, partitions: [{ partition: 0, offset: String(position) }] }];
    await transaction.sendOffsets({ consumerGroupId: this.id, topics });
    signal.throwIfAborted();
    await transaction.commit();
    await this.record(position);
    return true;
  }

  /** A message that the topic refuses would hold up all later ones. The alert comes first, so that no kill can lose it. */
  private async withoutOversized(messages: Message[], position: number): Promise<Message[]> {
    const oversized = new Set(messages.filter((message) => !fitsTopic(message, this.limits)));
    if (oversized.size === 0) return messages;
    const { store, plan } = this.context;
    const keys = listed([...oversized].map(({ key }) => shortened(String(key))));
    await raiseAlert(store.database, {
      pipeline: plan.name,
      kind: 'stream',
      name: this.topic,
      cause: `too large ${position}`,
      message:
        `${plural(oversized.size, 'row')} could not be sent to ${this.topic}, which takes ${formatCount(this.limits.maxBytes)} bytes at most: ${keys}. ` +
        `Postgres has them. Raise the topic's max.message.bytes, restart the stream, and send their messages again.`,
    });
    return messages.filter((message) => !oversized.has(message));
  }

  /** The keys of the next transaction's messages as a JSON array, if it has any, and the position after them. */
  private async nextKeys(context: StepContext, published: number): Promise<{ position: number; keys?: string }> {
    const { plan, session } = context;
    const reader = { ...context, snapshot: await currentSnapshot(session) };
    const end = Math.min(published, this.position + ENTRIES_PER_TRANSACTION);
    const waiting = await entriesAfter(
      reader,
      this.position,
      `position <= ${end} and connector = ${literal(kafkaConnector.name)}`,
    );
    let rows = 0;
    const entries = waiting.filter(({ rows_accepted: count }) => (rows += count) - count < ROWS_PER_TRANSACTION);
    const position = entries.length < waiting.length ? entries.at(-1)!.position : end;
    if (entries.length === 0) return { position };
    const source = sourceOf(plan, plan.stream!.source);
    const { keys } = await session.one<{ keys: string }>(
      `select to_json(coalesce(list(struct_pack(${identifiers(source.key)}) order by _line), []))::varchar as keys
       from ${await committedTypedRows(reader, source, entries)} where _cause is null`,
    );
    return { position, keys };
  }

  /** None if the table has lost its scores since the caller looked. */
  private messagesFor(keys: string): Promise<Message[] | undefined> {
    const { store, plan } = this.context;
    // From Postgres, where each key is one look-up and every row has passed the checks.
    return store.database.transaction(async (transaction) => {
      const publication = await readPublication(transaction, plan.name);
      const table = tableOf(plan, plan.stream!.table);
      const published = publication?.tables.find(({ name }) => name === table.name);
      if (!published || !publishedProgress(publication)?.isScored) return undefined;
      return rowsByKeys(transaction, plan.name, published, keys);
    }, 'begin isolation level repeatable read read only');
  }

  /** Kafka forgets a group that has been idle for a week, so Postgres keeps a copy. */
  private async record(position: number): Promise<void> {
    const { store, plan } = this.context;
    this.position = position;
    const sql = 'update headrace.streams set output_position = greatest(output_position, $2) where pipeline = $1';
    await store.database.query(sql, [plan.name, position]);
  }
}
