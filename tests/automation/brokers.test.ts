import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { connected, kafkaClient, prepareTopics } from '../../engine/streams/client.js';
import { TopicReader } from '../../engine/streams/topic-reader.js';
import { Project, until } from '../support/project.js';
import { send, startBroker } from './broker.js';
import { writeOrders } from './orders.js';

const project = new Project();
const PASSWORD = 'correct-horse';
const [keystore, certificate] = [join(project.folder, 'broker.p12'), join(project.folder, 'broker.pem')];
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
  const extras = ({ kafka: plain, kafkaController, secure }) => ({
    listeners: `PLAINTEXT://127.0.0.1:${plain},SASL_SSL://127.0.0.1:${secure},CONTROLLER://127.0.0.1:${kafkaController}`,
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT',
    'ssl.keystore.location': keystore,
    'ssl.keystore.type': 'PKCS12',
    'ssl.keystore.password': 'changeit',
    'sasl.enabled.mechanisms': 'PLAIN',
    'listener.name.sasl_ssl.plain.sasl.jaas.config': `org.apache.kafka.common.security.plain.PlainLoginModule required user_ada="${PASSWORD}";`,
  });
  broker = await startBroker(join(project.folder, 'broker'), extras, { secure: 0 });
  kafka = kafkaClient({ brokers: [`127.0.0.1:${broker.ports.kafka}`] });
  secured = {
    KAFKA_BROKERS: `127.0.0.1:${broker.ports.secure}`,
    KAFKA_TLS_CA_CERT_PATH: certificate,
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
    const configEntries = [{ name: 'compression.type', value: topic }];
    await connected(kafka.admin(), (admin) =>
      admin.createTopics({ topics: [{ topic, numPartitions: 1, configEntries }], waitForLeaders: false }),
    );
    await until('the topic', () =>
      connected(kafka.admin(), (admin) => admin.fetchTopicOffsets(topic)).catch(() => false),
    );
    const values = Array.from({ length: 5000 }, (_, id) => JSON.stringify({ id, town: 'Sainte-Hélène' }));
    await send(kafka, topic, values);
    const read = await TopicReader.open(kafka, topic, (reader) => reader.read({ 0: 1200 }));
    expect(read.messages.map(({ value }) => String(value))).toEqual(values.slice(1200));
    expect(read).toMatchObject({ offsets: { 0: 5000 }, lag: 0 });
  },
);

test('an offset beyond the end of a topic is a gap, not a wait', async () => {
  await prepareTopics(kafka, ['recreated'], 1);
  expect(await TopicReader.open(kafka, 'recreated', (reader) => reader.read({ 0: 40 }))).toEqual({
    gaps: [{ partition: 0, wanted: 40, earliest: 0 }],
  });
});

test('a file is produced and streamed over TLS with SASL, and no Kafka is embedded', async () => {
  expect((await project.start(['produce', 'shop', 'sales.csv'], { env: secured }).ended).stdout).toContain(
    'Sent 2 messages',
  );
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
