import { kafkaService } from '../../cli/stack/kafka.js';
import { Service } from '../../cli/stack/service.js';
import { connected, orderlyProducer } from '../../engine/connectors/kafka/client.js';
import { until } from '../support/project.js';

/** Starts a broker of the test's own in `folder`, on free loopback ports. */
export async function startBroker(folder, extras, morePorts = {}, formatFlags = []) {
  const spec = { ...kafkaService(folder, extras, formatFlags), ports: { kafka: 0, kafkaController: 0, ...morePorts } };
  const service = new Service(spec, folder, { ports: {}, processes: {} });
  return { ports: await service.start(), stop: () => service.stop() };
}

export async function createTopic(kafka, topic, settings = {}) {
  const configEntries = Object.entries(settings).map(([name, value]) => ({ name, value: String(value) }));
  await connected(kafka.admin(), (admin) =>
    admin.createTopics({ topics: [{ topic, numPartitions: 1, configEntries }], waitForLeaders: false }),
  );
  await until('the topic', () =>
    connected(kafka.admin(), (admin) => admin.fetchTopicOffsets(topic)).catch(() => false),
  );
}

/** Sends messages as they are, with a producer of their own. */
export const sendRaw = (kafka, topic, messages, options = {}) =>
  connected(orderlyProducer(kafka), (producer) => producer.send({ topic, messages, ...options }));

/** Sends objects as JSON, and anything else as it is, to one partition. */
export function send(kafka, topic, values, partition = 0) {
  const encode = (value) => (value?.constructor === Object ? JSON.stringify(value) : value);
  const messages = values.map((value) => ({ partition, value: encode(value) }));
  return connected(orderlyProducer(kafka), (producer) => producer.send({ topic, messages }));
}

/** All that a read-committed consumer of kafkajs's own sees on a topic, up to its present end. */
export async function committedMessages(kafka, topic) {
  const ends = await connected(kafka.admin(), (admin) => admin.fetchTopicOffsets(topic));
  const unread = new Map(
    ends.filter(({ high }) => high !== '0').map(({ partition, high }) => [partition, Number(high)]),
  );
  const values = [];
  await connected(kafka.consumer({ groupId: `test-${Math.random()}`, maxWaitTimeInMs: 100 }), async (consumer) => {
    consumer.on(consumer.events.END_BATCH_PROCESS, ({ payload: { partition, lastOffset } }) => {
      if (Number(lastOffset) + 1 >= unread.get(partition)) unread.delete(partition);
    });
    await consumer.subscribe({ topic, fromBeginning: true });
    await consumer.run({
      autoCommit: false,
      eachBatch: async ({ batch }) => batch.messages.forEach(({ value }) => values.push(JSON.parse(String(value)))),
    });
    await until(`the end of ${topic}`, () => unread.size === 0);
  });
  return values;
}
