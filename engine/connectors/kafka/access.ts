import { readFileSync } from 'node:fs';
import type { KafkaConfig, SASLOptions } from 'kafkajs';
import { messageOf, UsageError } from '../../platform/support/errors.js';

/** How to reach brokers. It may hold secrets, so only `brokers` is ever stored or shown. */
export interface KafkaAccess extends Pick<KafkaConfig, 'ssl' | 'sasl'> {
  brokers: string[];
}

const MECHANISMS = ['plain', 'scram-sha-256', 'scram-sha-512'];

function fileOf(setting: string): string | undefined {
  const path = process.env[setting];
  try {
    return path ? readFileSync(path, 'utf8') : undefined;
  } catch (error) {
    throw new UsageError(`${setting} cannot be read: ${messageOf(error)}. Give the path of a PEM file.`);
  }
}

function tlsSettings(): KafkaAccess['ssl'] {
  const { KAFKA_TLS } = process.env;
  const [ca, cert, key] = ['CA_CERT', 'CLIENT_CERT', 'CLIENT_KEY'].map((name) => fileOf(`KAFKA_TLS_${name}_PATH`));
  if (!cert !== !key)
    throw new UsageError('Set both KAFKA_TLS_CLIENT_CERT_PATH and KAFKA_TLS_CLIENT_KEY_PATH, or neither.');
  const usesTls = KAFKA_TLS ? !/^(false|0|no|off)$/i.test(KAFKA_TLS) : Boolean(ca ?? cert);
  return usesTls && { ca, cert, key };
}

function saslSettings(): KafkaAccess['sasl'] {
  const { KAFKA_SASL_MECHANISM: given, KAFKA_SASL_USERNAME: username, KAFKA_SASL_PASSWORD: password } = process.env;
  if (!given && !username && !password) return undefined;
  const mechanism = (given || 'plain').toLowerCase();
  if (!MECHANISMS.includes(mechanism))
    throw new UsageError(`KAFKA_SASL_MECHANISM is "${given}". Choose from: ${MECHANISMS.join(', ')}.`);
  if (!username || !password) throw new UsageError('SASL needs both KAFKA_SASL_USERNAME and KAFKA_SASL_PASSWORD.');
  return { mechanism, username, password } as SASLOptions;
}

/** The brokers that the environment names, if it names any. Credentials go to no others. */
export function externalKafka(): KafkaAccess | undefined {
  const brokers = process.env.KAFKA_BROKERS?.split(/[\s,]+/).filter(Boolean) ?? [];
  if (brokers.length === 0) return undefined;
  if (!brokers.every((broker) => /^[\w.-]+:\d{1,5}$/.test(broker)))
    throw new UsageError('KAFKA_BROKERS must list host:port pairs, as in kafka1:9092,kafka2:9092.');
  return { brokers, ssl: tlsSettings(), sasl: saslSettings() };
}
