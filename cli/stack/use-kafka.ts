import { findJava, findKafka } from '../../engine/platform/binaries/kafka.js';
import { externalKafka, type KafkaAccess } from '../../engine/connectors/kafka/access.js';
import { readSettings } from '../../engine/platform/settings.js';
import { note } from '../output/terminal.js';
import { holdStack } from './hold.js';

/** Runs `work` with the brokers of KAFKA_BROKERS, or else with the home's own broker, which is started if need be. */
export async function withKafka<T>(work: (access: KafkaAccess) => Promise<T>): Promise<T> {
  const external = externalKafka();
  if (external) return work(external);
  await findJava();
  await findKafka();
  const waiting = setTimeout(() => note('Starting the embedded Kafka broker'), 500);
  const hold = await holdStack(readSettings(), 'kafka').finally(() => clearTimeout(waiting));
  try {
    return await work({ brokers: [hold.addresses.kafka!] });
  } finally {
    await hold.release();
  }
}
