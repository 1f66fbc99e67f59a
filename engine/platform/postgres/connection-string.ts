// DuckDB connects through libpq and we through node-postgres. An address may hold only what both honour, and is parsed
// once, here, so that both are given the same parameters.
import { userInfo } from 'node:os';
import { parse, type ConnectionOptions } from 'pg-connection-string';
import { UsageError } from '../support/errors.js';
import { suggestion } from '../support/text.js';

/** By libpq's keywords. */
export type ConnectionParameters = Partial<Record<string, string>>;

/** The supported parameters, each with the variable that stands in for it. */
const VARIABLES: Record<string, string> = {
  host: 'PGHOST',
  port: 'PGPORT',
  dbname: 'PGDATABASE',
  user: 'PGUSER',
  password: 'PGPASSWORD',
  options: 'PGOPTIONS',
  application_name: 'PGAPPNAME',
  connect_timeout: 'PGCONNECT_TIMEOUT',
  sslmode: 'PGSSLMODE',
  sslrootcert: 'PGSSLROOTCERT',
  sslcrl: 'PGSSLCRL',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslnegotiation: 'PGSSLNEGOTIATION',
  channel_binding: 'PGCHANNELBINDING',
  gssencmode: 'PGGSSENCMODE',
};

/** libpq would obey these and node-postgres would not, so the two could reach different servers, or trust different ones. */
const UNSUPPORTED_VARIABLES = `PGSERVICE PGHOSTADDR PGTARGETSESSIONATTRS PGREQUIREAUTH PGREQUIREPEER PGREQUIRESSL
  PGSSLCERTMODE PGSSLCRLDIR PGSSLSNI PGSSLMINPROTOCOLVERSION PGSSLMAXPROTOCOLVERSION`.split(/\s+/);

const CHOICES: Record<string, string[]> = {
  sslmode: ['disable', 'prefer', 'require', 'verify-ca', 'verify-full'],
  channel_binding: ['disable', 'prefer'],
  gssencmode: ['disable'],
};

function parseUrl(text: string): ConnectionParameters {
  // The URL is not quoted, since it may hold a password.
  const malformed = new UsageError(
    'its address must be postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with one host, and with any / ? # or % in the ' +
      'password written as %2F %3F %23 or %25',
  );
  const [, server, query = ''] = /^(postgres(?:ql)?:\/\/[^?#]*)(\?\w+=[^#]*|\?)?$/.exec(text) ?? [];
  if (!server) throw malformed;
  let parsed: ConnectionOptions;
  try {
    // Given the query too, it would read the certificates' files before the parameters have been checked.
    parsed = parse(server);
  } catch {
    throw malformed;
  }
  const { user, password, host, port, database: dbname } = parsed;
  // For libpq, a plus sign is no space.
  const given = new URLSearchParams(query.replaceAll('+', '%2B'));
  const entries = [...Object.entries({ user, password, host, port, dbname }).filter(([, value]) => value), ...given];
  return Object.fromEntries(entries) as ConnectionParameters;
}

function check(parameters: ConnectionParameters, env: NodeJS.ProcessEnv): void {
  const supported = Object.keys(VARIABLES);
  for (const [name, value = ''] of Object.entries(parameters)) {
    if (!supported.includes(name))
      throw new UsageError(
        `the parameter "${name}" is not supported. ${suggestion(name, supported)}`.replace(/\.?\s*$/, ''),
      );
    if (CHOICES[name]?.includes(value) === false)
      throw new UsageError(`${name}=${value} is not supported. It must be one of ${CHOICES[name].join(', ')}`);
  }
  const variable = UNSUPPORTED_VARIABLES.find((name) => env[name]);
  if (variable) throw new UsageError(`the variable ${variable} is not supported. Unset it for Headrace`);
  if (parameters.host?.includes(',')) throw new UsageError('several hosts are not supported. Name one host');
  if (parameters.sslrootcert === 'system' && parameters.sslmode !== 'verify-full')
    throw new UsageError('sslrootcert=system needs sslmode=verify-full');
}

/** Reads a `postgresql://` URL. What it leaves out comes from the `PG…` variables. */
export function parseConnectionString(text: string, env = process.env): ConnectionParameters {
  const fromEnvironment = Object.entries(VARIABLES).flatMap(([name, variable]) =>
    env[variable] ? [[name, env[variable]] as const] : [],
  );
  const parameters: ConnectionParameters = { ...Object.fromEntries(fromEnvironment), ...parseUrl(text) };
  parameters.host ||= 'localhost';
  parameters.user ||= userInfo().username;
  parameters.dbname ||= parameters.user;
  if (parameters.sslrootcert === 'system') parameters.sslmode ??= 'verify-full';
  check(parameters, env);
  return parameters;
}

/** A URL that libpq reads as `parameters`. */
export function formatUrl({ user, password, host = '', port, dbname, ...rest }: ConnectionParameters): string {
  const encode = (text = ''): string => encodeURIComponent(text).replaceAll("'", '%27');
  const server = (/^[^/]*:/.test(host) ? `[${host}]` : encode(host)) + (port ? `:${encode(port)}` : '');
  const query = Object.entries(rest).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${encode(value)}`,
  );
  const credentials = encode(user) + (password ? `:${encode(password)}` : '');
  return `postgresql://${credentials}@${server}/${encode(dbname)}${query.length ? `?${query.join('&')}` : ''}`;
}
