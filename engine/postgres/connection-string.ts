// Connection strings as libpq reads them. DuckDB connects through libpq and we through node-postgres, which reads a URL
// differently, so the string is parsed once, here, and each is given the result.
import { existsSync, readFileSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { join } from 'node:path';
import { UsageError } from '../support/errors.js';
import { suggestion } from '../support/text.js';

/** By libpq's keywords. `host`, `hostaddr` and `port` may be comma-separated lists. */
export type ConnectionParameters = Partial<Record<string, string>>;

/** The keywords whose environment variable is not `PG` and the keyword in capitals, without underscores. */
const VARIABLES: Record<string, string> = {
  dbname: 'PGDATABASE',
  application_name: 'PGAPPNAME',
  connect_timeout: 'PGCONNECT_TIMEOUT',
};

const KEYWORDS = `host hostaddr port dbname user password passfile service options application_name
  fallback_application_name client_encoding connect_timeout keepalives keepalives_idle keepalives_interval
  keepalives_count tcp_user_timeout sslmode sslnegotiation sslcompression sslcert sslcertmode sslkey sslpassword
  sslrootcert sslcrl sslcrldir sslsni ssl_min_protocol_version ssl_max_protocol_version min_protocol_version
  max_protocol_version channel_binding require_auth requirepeer gssencmode gsslib gssdelegation krbsrvname
  target_session_attrs load_balance_hosts`.split(/\s+/);

const CHOICES: Record<string, string[]> = {
  sslmode: ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'],
  channel_binding: ['disable', 'prefer', 'require'],
  gssencmode: ['disable', 'prefer'],
  target_session_attrs: ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'],
};

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new UsageError('its URL has a % that starts no escape. Write a percent sign as %25');
  }
}

/** Not `new URL`, which refuses several hosts and reads `+` as a space. */
function parseUrl(rest: string): [string, string][] {
  const [, credentials = '', servers = '', dbname = '', query = ''] =
    /^(?:([^@/]*)@)?([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/s.exec(rest)!;
  const [user = '', ...password] = credentials.split(':');
  const hosts = servers.split(',').map((server) => /^(?:\[(.*)\]|([^:]*))(?::(.*))?$/s.exec(server)!);
  const parts = {
    user,
    password: password.join(':'),
    host: hosts.map(([, bracketed, plain]) => bracketed ?? plain).join(),
    port: hosts.map(([, , , port = '']) => port).join(),
    dbname,
  };
  const options = query
    .split('&')
    .filter(Boolean)
    .map((pair) => pair.split(/=(.*)/s))
    .map(([name = '', value = '']) => (name === 'ssl' && value === 'true' ? ['sslmode', 'require'] : [name, value]));
  return [...Object.entries(parts).filter(([, value]) => value), ...options].map(([name = '', value = '']) => [
    decode(name),
    decode(value),
  ]);
}

function parseKeywords(text: string): [string, string][] {
  const pair = /\s*(\w+)\s*=\s*(?:'((?:\\.|[^\\'])*)'|((?:\\.|[^\\\s])*))\s*/gsy;
  if (text.replace(pair, '')) throw new UsageError('its address is neither postgresql://… nor "host=… dbname=…"');
  return [...text.matchAll(pair)].map(([, name, quoted, bare]) => [name!, (quoted ?? bare!).replace(/\\(.)/gs, '$1')]);
}

function readService(name: string, { PGSERVICEFILE, PGSYSCONFDIR }: NodeJS.ProcessEnv): ConnectionParameters {
  const files = [
    PGSERVICEFILE || join(homedir(), '.pg_service.conf'),
    join(PGSYSCONFDIR || '/etc/postgresql-common', 'pg_service.conf'),
  ];
  for (const file of files.filter(existsSync)) {
    const sections = readFileSync(file, 'utf8').split(/^\s*\[/m);
    const section = sections.find((text) => text.startsWith(`${name}]`));
    if (section) return Object.fromEntries([...section.matchAll(/^\s*(\w+)=(.*?)\s*$/gm)].map(([, k, v]) => [k!, v]));
  }
  throw new UsageError(`the service "${name}" is not defined in ${files.join(' or ')}`);
}

function check(parameters: ConnectionParameters): void {
  for (const [name, value = ''] of Object.entries(parameters)) {
    if (!KEYWORDS.includes(name))
      throw new UsageError(
        `"${name}" is no connection parameter. ${suggestion(name, KEYWORDS)}`.replace(/\.?\s*$/, ''),
      );
    if (CHOICES[name]?.includes(value) === false)
      throw new UsageError(`${name} is "${value}", and must be one of ${CHOICES[name].join(', ')}`);
  }
  if (parameters.requirepeer) throw new UsageError('requirepeer is not supported');
  if (parameters.sslrootcert === 'system' && parameters.sslmode !== 'verify-full')
    throw new UsageError('sslrootcert=system needs sslmode=verify-full');
}

/** Reads a URL or `keyword=value` pairs. What they leave out comes from the service file, then the `PG…` variables. */
export function parseConnectionString(text: string, env = process.env): ConnectionParameters {
  const rest = /^postgres(?:ql)?:\/\/(.*)$/s.exec(text)?.[1];
  const given = Object.fromEntries(rest === undefined ? parseKeywords(text) : parseUrl(rest));
  const fromEnvironment = Object.fromEntries(
    KEYWORDS.map(
      (name) => [name, env[VARIABLES[name] ?? `PG${name.replaceAll('_', '').toUpperCase()}`]] as const,
    ).filter(([, value]) => value),
  );
  const service = given.service ?? fromEnvironment.service;
  const parameters: ConnectionParameters = { ...fromEnvironment, ...(service && readService(service, env)), ...given };
  delete parameters.service;
  parameters.user ||= userInfo().username;
  parameters.dbname ||= parameters.user;
  if (parameters.sslrootcert === 'system') parameters.sslmode ??= 'verify-full';
  check(parameters);
  return parameters;
}

/** A URL that libpq reads as `parameters`. */
export function formatUrl({
  user,
  password,
  host = '',
  port = '',
  dbname = '',
  ...rest
}: ConnectionParameters): string {
  const encode = (text = ''): string => encodeURIComponent(text).replaceAll("'", '%27');
  const ports = port.split(',');
  const servers = host.split(',').map((name, index) => {
    const number = ports[ports.length === 1 ? 0 : index];
    return (/^[^/]*:/.test(name) ? `[${name}]` : encode(name)) + (number ? `:${encode(number)}` : '');
  });
  const query = Object.entries(rest).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${encode(value)}`,
  );
  const credentials = encode(user) + (password ? `:${encode(password)}` : '');
  return `postgresql://${credentials}@${servers.join()}/${encode(dbname)}${query.length ? `?${query.join('&')}` : ''}`;
}
