import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { afterAll, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { createDuckDb, withSession } from '../../engine/platform/duckdb/session.js';
import { Project, until } from '../support/project.js';

const project = new Project();
let requests, lifetimeMs, issued;

/** Stands in for STS, the container and instance credentials services, and S3. */
const server = createServer(async (request, response) => {
  const action = new URLSearchParams(await text(request)).get('Action');
  requests.push({ path: request.url, key: /Credential=(\w+)/.exec(request.headers.authorization ?? '')?.[1] });
  if (request.url.startsWith('/lakes')) return response.writeHead(404).end();
  if (/(token|security-credentials\/)$/.test(request.url)) return response.end('name');
  const keys = {
    AccessKeyId: `key${++issued}`,
    SecretAccessKey: 'made-up-secret',
    [action ? 'SessionToken' : 'Token']: 'made-up-token',
    Expiration: new Date(Date.now() + lifetimeMs).toISOString(),
  };
  if (!action) return response.end(JSON.stringify(keys));
  const fields = Object.entries(keys).map(([name, value]) => `<${name}>${value}</${name}>`);
  response.end(
    `<${action}Response><${action}Result><Credentials>${fields.join('')}</Credentials></${action}Result></${action}Response>`,
  );
});
await once(server.listen(0, '127.0.0.1'), 'listening');
const origin = `http://127.0.0.1:${server.address().port}`;
const ROLE = 'arn:aws:iam::000000000000:role/lake';

// Every file and address that the SDK could use is the test's own.
beforeEach(() => {
  [requests, lifetimeMs, issued] = [[], 3_600_000, 0];
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined);
  const settings = {
    AWS_REGION: 'us-east-1',
    AWS_ENDPOINT_URL: origin,
    AWS_ENDPOINT_URL_STS: origin,
    AWS_EC2_METADATA_SERVICE_ENDPOINT: origin,
    AWS_CONTAINER_CREDENTIALS_FULL_URI: `${origin}/container`,
    AWS_CONFIG_FILE: project.write('config', `[profile lake]\nrole_arn = ${ROLE}\nsource_profile = default\n`),
    AWS_SHARED_CREDENTIALS_FILE: project.write(
      'credentials',
      '[default]\naws_access_key_id = filed\naws_secret_access_key = made-up-secret\n',
    ),
    AWS_WEB_IDENTITY_TOKEN_FILE: project.write('token', 'made-up-identity'),
    AWS_ROLE_ARN: ROLE,
  };
  for (const [name, value] of Object.entries(settings)) vi.stubEnv(name, value);
});
afterAll(() => {
  vi.unstubAllEnvs();
  server.close();
  return project.remove();
});

/** The module keeps the credentials that it has fetched, so each test loads it anew. */
function withSetting(source, profile?) {
  vi.stubEnv('HEADRACE_AWS_CREDENTIALS', source);
  vi.stubEnv('AWS_PROFILE', profile);
  vi.resetModules();
  return import('../../engine/platform/storage/s3-access.js');
}

test.each([
  ['', 'needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or HEADRACE_AWS_CREDENTIALS'],
  ['role', 'is "role". Give one of: profile, web-identity, container, instance.'],
])('with the setting "%s", no profile or role is tried', async (source, message) => {
  const { s3Access } = await withSetting(source, 'lake');
  expect(s3Access).toThrow(message);
  expect(requests).toEqual([]);
});

test.each([
  ['profile', undefined, 'filed'],
  ['profile', 'lake', 'key1'],
  ['web-identity', undefined, 'key1'],
  ['container', undefined, 'key1'],
  ['instance', undefined, 'key1'],
])('%s (%s) gives credentials, and is asked once while they last', async (source, profile, accessKeyId) => {
  const { s3Access } = await withSetting(source, profile);
  expect(await s3Access().credentials()).toMatchObject({ accessKeyId });
  expect(await s3Access().credentials()).toMatchObject({ accessKeyId });
});

test('a profile that does not exist is named', async () => {
  const { s3Access } = await withSetting('profile', 'absent');
  await expect(s3Access().credentials()).rejects.toThrow(/"profile", which gave no credentials: .*absent/);
});

test('DuckDB and the S3 client both move on to renewed credentials', async () => {
  lifetimeMs = 2000;
  const { letDuckDbReachS3 } = await withSetting('profile', 'lake');
  const { S3Storage } = await import('../../engine/platform/storage/s3.js');
  const [instance, closing] = [await createDuckDb(), new AbortController()];
  onTestFinished(() => (closing.abort(), instance.closeSync()));
  await letDuckDbReachS3(instance, 's3://lakes/one', closing.signal);
  const storage = new S3Storage('s3://lakes/one');

  const readers = {
    duckdb: () => withSession(instance, undefined, (session) => session.run(`from 's3://lakes/one/duckdb.parquet'`)),
    client: () => storage.read('client'),
  };
  for (const [name, read] of Object.entries(readers)) {
    const keyUsed = async () => {
      await read().catch(() => {});
      return requests.findLast(({ path }) => path.includes(name)).key;
    };
    const first = await keyUsed();
    expect(first).toMatch(/^key\d+$/);
    await until(`${name} to use another key`, async () => (await keyUsed()) !== first);
  }
});
