import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { kafkaClient, prepareTopics } from '../../engine/connectors/kafka/client.js';
import { TopicReader } from '../../engine/connectors/kafka/topic-reader.js';
import { Project, until } from '../support/project.js';
import { committedMessages, createTopic, send, sendRaw, startBroker } from './broker.js';
import { writeOrders } from './orders.js';

const project = new Project();
const PASSWORD = 'correct-horse';
// One certificate stands for the broker, its clients and their authority.
const [keystore, certificate, key] = ['broker.p12', 'broker.pem', 'key.pem'].map((name) => join(project.folder, name));
let broker;
let kafka;
let secured;

beforeAll(async () => {
  const keytool = (...args) =>
    execFileSync('keytool', [...args, '-keystore', keystore, '-storepass', 'changeit', '-alias', 'broker'], {
      stdio: 'pipe',
    });
  keytool('-genkeypair', '-keyalg', 'EC', '-dname', 'CN=test', '-ext', 'san=ip:127.0.0.1');
  keytool('-exportcert', '-rfc', '-file', certificate);
  execFileSync('openssl', ['pkcs12', '-in', keystore, '-passin', 'pass:changeit', '-nocerts', '-nodes', '-out', key]);
  const extras = ({ kafka: plain, kafkaController, secure }) => ({
    listeners: `PLAINTEXT://127.0.0.1:${plain},SASL_SSL://127.0.0.1:${secure},CONTROLLER://127.0.0.1:${kafkaController}`,
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT',
    'log.cleaner.backoff.ms': 200,
    'ssl.keystore.location': keystore,
    'ssl.keystore.type': 'PKCS12',
    'ssl.keystore.password': 'changeit',
    'ssl.truststore.location': certificate,
    'ssl.truststore.type': 'PEM',
    'listener.name.sasl_ssl.ssl.client.auth': 'required',
    'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-512',
    'listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config':
      'org.apache.kafka.common.security.scram.ScramLoginModule required;',
    'listener.name.sasl_ssl.plain.sasl.jaas.config': `org.apache.kafka.common.security.plain.PlainLoginModule required user_ada="${PASSWORD}";`,
  });
  broker = await startBroker(join(project.folder, 'broker'), extras, { secure: 0 }, [
    `--add-scram=SCRAM-SHA-512=[name=ada,password=${PASSWORD}]`,
  ]);
  kafka = kafkaClient({ brokers: [`127.0.0.1:${broker.ports.kafka}`] });
  secured = {
    KAFKA_BROKERS: `127.0.0.1:${broker.ports.secure}`,
    KAFKA_TLS_CA_CERT_PATH: certificate,
    KAFKA_TLS_CLIENT_CERT_PATH: certificate,
    KAFKA_TLS_CLIENT_KEY_PATH: key,
    KAFKA_SASL_USERNAME: 'ada',
    KAFKA_SASL_PASSWORD: PASSWORD,
  };
  writeOrders(project, 'shop', { stream: { topic: 'sales', source: 'sales', table: 'orders' } });
  project.write('sales.csv', 'id;town;amount\n1;Rye;5\n2;Deal;7\n');
}, 400_000);

afterAll(async () => {
  await broker?.stop();
  await project.remove();
});

test.each(['gzip', 'snappy', 'lz4', 'zstd'])(
  'batches that Java compressed with %s are read, also from their middle',
  async (topic) => {
    await createTopic(kafka, topic, { 'compression.type': topic });
    const values = Array.from({ length: 5000 }, (_, id) => JSON.stringify({ id, town: 'Sainte-Hélène' }));
    await send(kafka, topic, values);
    const read = await TopicReader.open(kafka, topic, (reader) => reader.read({ 0: 1200 }));
    expect(read.messages.map(({ value }) => String(value))).toEqual(values.slice(1200));
    expect(read).toMatchObject({ offsets: { 0: 5000 }, lag: 0 });
  },
);

test('a batch that compaction has emptied is stepped over', async () => {
  const topic = 'compacted';
  await createTopic(kafka, topic, {
    'cleanup.policy': 'compact',
    'segment.bytes': 1_048_576,
    'min.cleanable.dirty.ratio': 0,
  });
  // The cleaner keeps the first producer's last batch, empty. What follows is too large for its segment.
  const large = 'x'.repeat(700_000);
  for (const [key, value] of [
    ['z', large],
    ['a', 'old'],
    ['a', large],
    ['b', large],
    ['c', large],
  ])
    await sendRaw(kafka, topic, [{ key, value }]);
  await TopicReader.open(kafka, topic, async (reader) => {
    await until('the cleaner', async () => (await reader.read({ 0: 1 })).messages[0]?.offset !== 1);
    const keys = [];
    let offsets = { 0: 0 };
    for (let reads = 0; reads < 10; reads++) {
      const read = await reader.read(offsets);
      keys.push(...read.messages.map(({ key }) => String(key)));
      offsets = read.offsets;
    }
    expect([keys, offsets]).toEqual([['z', 'a', 'b', 'c'], { 0: 5 }]);
  });
});

test('an offset beyond the end of a topic is a gap, not a wait', async () => {
  await prepareTopics(kafka, ['recreated'], 1);
  expect(await TopicReader.open(kafka, 'recreated', (reader) => reader.read({ 0: 40 }))).toEqual({
    gaps: [{ partition: 0, wanted: 40, earliest: 0 }],
  });
});

test('a file is produced with SCRAM and streamed with a plain password, over mutual TLS, and no Kafka is embedded', async () => {
  const env = { ...secured, KAFKA_SASL_MECHANISM: 'scram-sha-512' };
  expect((await project.start(['produce', 'shop', 'sales.csv'], { env }).ended).stdout).toContain('Sent 2 messages');
  const streaming = project.start(['stream', 'shop'], { env: secured });
  await until('the messages', () => streaming.code !== undefined || streaming.stderr.includes('running: 2 messages'));
  expect(await project.json('query', 'select id, town, amount from shop.orders order by id')).toEqual([
    { id: 1, town: 'Rye', amount: 5 },
    { id: 2, town: 'Deal', amount: 7 },
  ]);
  expect(project.stackFile().processes.kafka).toBeUndefined();
});

test.each([
  ['a wrong password', { KAFKA_SASL_PASSWORD: 'wrong-horse' }, /Invalid username or password.*KAFKA_SASL/],
  ['an unknown certificate', { KAFKA_TLS_CA_CERT_PATH: '', KAFKA_TLS: 'true' }, /self.signed certificate/],
  ['no Java', { KAFKA_BROKERS: '', JAVA_HOME: '', PATH: '' }, /needs Java 17 or later.*apt install/],
])('with %s the command says what is wrong, and shows no password', async (_, env, advice) => {
  const { code, stderr } = await project.start(['produce', 'shop', 'sales.csv'], { env: { ...secured, ...env } }).ended;
  expect([code, stderr]).toEqual([1, expect.stringMatching(advice)]);
  expect(stderr).not.toContain('horse');
});

test('covid_risk scores a message, sends its prediction on, and alerts when its county enters the highest category', async () => {
  const history = Array.from(
    { length: 600 },
    (_, n) => `2023-01-15,County ${n},Iowa,${[50, 5000, 50_000, 500_000][n % 4]},0`,
  );
  const file = project.write('counties.csv', `date,county,state,cases,deaths\n${history.join('\n')}\n`);
  expect((await project.start(['run', 'covid_risk', file], { env: secured }).ended).code).toBe(0);
  const streaming = project.start(['stream', 'covid_risk'], { env: secured });
  await until('the stream', () => streaming.code !== undefined || streaming.stderr.includes('running'));
  const johnson = { state: 'Iowa', county: 'Johnson', date: '2023-02-03' };
  await send(kafka, 'risk_data', [{ ...johnson, cases: 500_000, deaths: 177, mois: 2, jour: 3 }], 2);
  await until('the message', () => streaming.code !== undefined || streaming.stderr.includes('running: 1 message'));
  streaming.child.kill('SIGINT');
  await streaming.ended;

  expect(await committedMessages(kafka, 'risk_predictions')).toEqual([
    { ...johnson, risk_category: 4, predicted_risk_category: 4, model_version: 1 },
  ]);
  expect(await project.json('alerts', 'covid_risk')).toMatchObject([
    { message: 'Johnson, Iowa entered the very high risk category on 2023-02-03, with 500000 cases', delivery: 'none' },
    { kind: 'summary', message: expect.stringContaining('starts with 150 rows') },
  ]);
});
