import { setTimeout as sleep } from 'node:timers/promises';
import type { Kafka, Message } from 'kafkajs';
import { connected, orderlyProducer, prepareTopics } from '../../connectors/kafka/client.js';
import type { StreamPlan } from '../../definition/automation/stream.js';
import { inRequests, topicLimits } from './requests.js';

const SENDS_PER_SECOND = 20;

export interface ProduceOptions {
  /** Messages a second. @default as many as the brokers take */
  rate?: number;
  /** Ends the sending after the request in flight. */
  signal?: AbortSignal;
  onSent?(count: number): void;
}

/** Sends messages to a stream's topic, and gives how many the brokers took. */
export async function produceMessages(
  kafka: Kafka,
  { topic, partitions }: StreamPlan,
  chunks: AsyncIterable<Message[]> | Iterable<Message[]>,
  { rate, signal, onSent }: ProduceOptions = {},
): Promise<number> {
  await prepareTopics(kafka, [topic], partitions);
  const limits = await connected(kafka.admin(), (admin) => topicLimits(admin, topic));
  // Enough retries to outlast a broker's restart.
  return connected(orderlyProducer(kafka, { retry: { retries: 60 } }), async (producer) => {
    let sent = 0;
    let startedAt: number | undefined;
    for await (const chunk of chunks) {
      const step = rate ? Math.ceil(rate / SENDS_PER_SECOND) : chunk.length;
      for (let start = 0; start < chunk.length; start += step) {
        startedAt ??= Date.now();
        const wait = rate ? startedAt + (sent * 1000) / rate - Date.now() : 0;
        if (wait > 0) await sleep(wait, undefined, { signal }).catch(() => {});
        if (signal?.aborted) return sent;
        for (const request of inRequests(chunk.slice(start, start + step), limits)) {
          await producer.send({ topic, ...request });
          sent += request.messages.length;
        }
        onSent?.(sent);
      }
    }
    return sent;
  });
}
