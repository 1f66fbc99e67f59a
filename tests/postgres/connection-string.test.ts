import { expect, test } from 'vitest';
import { formatUrl, parseConnectionString } from '../../engine/platform/postgres/connection-string.js';
import { withoutPasswords } from '../../engine/platform/support/urls.js';

test.each([
  [
    'postgres://ann:p%40s+s:w@db:6432/shop',
    { user: 'ann', password: 'p@s+s:w', host: 'db', port: '6432', dbname: 'shop' },
  ],
  ['postgresql://ann@[::1]:2', { user: 'ann', host: '::1', port: '2', dbname: 'ann' }],
  ['postgresql://ann@%2Frun%2Fpg/x?sslmode=require', { user: 'ann', host: '/run/pg', dbname: 'x', sslmode: 'require' }],
  ['postgresql://ann@/x?host=/run/pg', { user: 'ann', host: '/run/pg', dbname: 'x' }],
  [
    'postgresql:///x?user=ann&options=-c%20a%3Db+c',
    { user: 'ann', host: 'localhost', dbname: 'x', options: '-c a=b+c' },
  ],
  ["postgresql://ann:it's%20a%20%5C%25@db/x", { user: 'ann', password: "it's a \\%", host: 'db', dbname: 'x' }],
])('%s is read as libpq reads it, and written back', (text, parameters) => {
  expect(parseConnectionString(text, {})).toEqual(parameters);
  expect(parseConnectionString(formatUrl(parameters), {})).toEqual(parameters);
});

test('the address wins over the environment', () => {
  const env = { PGUSER: 'set', PGHOST: 'set', PGSSLMODE: 'require' };
  expect(parseConnectionString('postgres://given@/shop', env)).toEqual({
    user: 'given',
    host: 'set',
    dbname: 'shop',
    sslmode: 'require',
  });
});

test.each(['PGSERVICE', 'PGHOSTADDR', 'PGREQUIREAUTH'])('%s, which only DuckDB would obey, is refused', (name) => {
  expect(() => parseConnectionString('postgres://a/b', { [name]: 'x' })).toThrow(`${name} is not supported`);
});

test.each([
  ['postgres://a/b?sslmod=require', 'Did you mean sslmode'],
  ['postgres://a/b?sslmode=on', 'must be one of'],
  ['postgres://a:1#2@b/c', '%23'],
  ['postgres://a:1?2@b/c', '%3F'],
  ['postgres://a/b?channel_binding=require', 'channel_binding=require is not supported'],
  ['postgres://a/b?sslmode=allow', 'sslmode=allow is not supported'],
  ...['require_auth', 'target_session_attrs', 'hostaddr', 'passfile', 'service', 'ssl'].map((name) => [
    `postgres://a/b?${name}=x`,
    `"${name}" is not supported`,
  ]),
  ['postgres://a,b/c', 'one host'],
  ['postgres://a:1,b:2/c', 'one host'],
  ['host=a dbname=b', 'must be postgresql://'],
  ['postgres://a/b?sslrootcert=system&sslmode=require', 'needs sslmode=verify-full'],
  ['mysql://a/b', 'must be postgresql://'],
])('%s is refused with advice', (text, advice) => {
  expect(() => parseConnectionString(text, {})).toThrow(advice);
});

test('a password is masked however it is given', () => {
  for (const text of ['postgres://a:hush@b', 'postgres://b?sslpassword=hush&x=1', "password = 'hush hush' host=b"])
    expect(withoutPasswords(text)).not.toContain('hush');
});
