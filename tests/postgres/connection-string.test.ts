import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { formatUrl, parseConnectionString } from '../../engine/postgres/connection-string.js';
import { withoutPasswords } from '../../engine/support/urls.js';

test.each([
  [
    'postgres://ann:p%40s+s:w@db:6432/shop',
    { user: 'ann', password: 'p@s+s:w', host: 'db', port: '6432', dbname: 'shop' },
  ],
  ['postgresql://ann@a:1,[::1]:2,c', { user: 'ann', host: 'a,::1,c', port: '1,2,', dbname: 'ann' }],
  ['postgresql://ann@%2Frun%2Fpg/x?ssl=true', { user: 'ann', host: '/run/pg', dbname: 'x', sslmode: 'require' }],
  ['postgresql:///x?user=ann&options=-c%20a%3Db', { user: 'ann', dbname: 'x', options: '-c a=b' }],
  [String.raw`user = ann password='it\'s a \\' dbname=x`, { user: 'ann', password: "it's a \\", dbname: 'x' }],
])('%s is read as libpq reads it, and written back', (text, parameters) => {
  expect(parseConnectionString(text, {})).toEqual(parameters);
  expect(parseConnectionString(formatUrl(parameters), {})).toEqual(parameters);
});

test('the address wins over the service file, and that over the environment', () => {
  const folder = mkdtempSync(join(tmpdir(), 'headrace-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const PGSERVICEFILE = join(folder, 'services');
  writeFileSync(PGSERVICEFILE, '[other]\nport=1\n[shop]\n# port=2\nhost=filed\nuser=filed\n');
  const env = { PGSERVICEFILE, PGHOST: 'set', PGDATABASE: 'set' };
  expect(parseConnectionString('service=shop user=given', env)).toEqual({
    user: 'given',
    host: 'filed',
    dbname: 'set',
  });
});

test.each([
  ['postgres://a/b?sslmod=require', 'Did you mean sslmode'],
  ['postgres://a/b?sslmode=on', 'must be one of'],
  ['postgres://a:100%@b/c', '%25'],
  ['postgres://a/b?sslrootcert=system&sslmode=require', 'needs sslmode=verify-full'],
  ['mysql://a/b', 'neither'],
])('%s is refused with advice', (text, advice) => {
  expect(() => parseConnectionString(text, {})).toThrow(advice);
});

test('a password is masked however it is given', () => {
  for (const text of ['postgres://a:hush@b', 'postgres://b?sslpassword=hush&x=1', "password = 'hush hush' host=b"])
    expect(withoutPasswords(text)).not.toContain('hush');
});
