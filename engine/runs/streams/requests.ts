import { gzipSync } from 'node:zlib';
import kafkajs, { type Admin, type Message, type ProducerRecord } from 'kafkajs';

const { CompressionTypes, ConfigResourceTypes } = kafkajs;

/** Kafka's default for max.message.bytes. */
const USUAL_MAX_BYTES = 1_048_588;
const BATCH_OVERHEAD = 200;
const RECORD_OVERHEAD = 20;

/** What a topic takes in one batch. */
export interface TopicLimits {
  maxBytes: number;
  /** Otherwise the broker compresses a batch in its own way, and applies the limit to that. */
  keepsGzip: boolean;
}

type Request = Pick<ProducerRecord, 'messages' | 'compression'>;

/** A user who may not read the topic's settings gets Kafka's defaults. */
export async function topicLimits(admin: Admin, topic: string): Promise<TopicLimits> {
  const configNames = ['max.message.bytes', 'compression.type'];
  const described = await admin
    .describeConfigs({
      resources: [{ type: ConfigResourceTypes.TOPIC, name: topic, configNames }],
      includeSynonyms: false,
    })
    .catch((error: Error & { type?: string }) => {
      if (error.type !== 'TOPIC_AUTHORIZATION_FAILED') throw error;
    });
  const [maxBytes = USUAL_MAX_BYTES, compression = 'producer'] = configNames.map(
    (name) => described?.resources[0]?.configEntries.find(({ configName }) => configName === name)?.configValue,
  );
  return { maxBytes: Number(maxBytes), keepsGzip: compression === 'producer' || compression === 'gzip' };
}

const sizeOf = ({ key, value }: Message): number =>
  Buffer.byteLength(key ?? '') + Buffer.byteLength(value ?? '') + RECORD_OVERHEAD;

/** Whether the topic takes a message, compressed if need be. */
export function fitsTopic(message: Message, { maxBytes, keepsGzip }: TopicLimits): boolean {
  if (sizeOf(message) + BATCH_OVERHEAD <= maxBytes) return true;
  const bytes = Buffer.concat([Buffer.from(message.key ?? ''), Buffer.from(message.value ?? '')]);
  // The record's own framing shifts the blocks, so the real size differs a little.
  return keepsGzip && gzipSync(bytes).length * 1.01 + BATCH_OVERHEAD <= maxBytes;
}

/** Divides messages into requests, in order. One that is too large as it is goes alone, and compressed. */
export function* inRequests(messages: Message[], { maxBytes }: TopicLimits): Generator<Request> {
  const room = Math.min(maxBytes, USUAL_MAX_BYTES) - BATCH_OVERHEAD;
  let part: Message[] = [];
  let size = 0;
  const request = (): Request => ({
    messages: part,
    compression: size + BATCH_OVERHEAD > maxBytes ? CompressionTypes.GZIP : CompressionTypes.None,
  });
  for (const message of messages) {
    const length = sizeOf(message);
    if (part.length > 0 && size + length > room) {
      yield request();
      [part, size] = [[], 0];
    }
    part.push(message);
    size += length;
  }
  if (part.length > 0) yield request();
}
