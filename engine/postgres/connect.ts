import { existsSync } from 'node:fs';
import pg from 'pg';
import { codeOf, messageOf } from '../support/errors.js';
import { clientClassFor, passwordFor } from './authentication.js';
import { formatUrl, parseConnectionString, type ConnectionParameters } from './connection-string.js';
import { applySettingsSql, EXACT_TEXT, TIMEOUTS, TRANSACTION_TIMEOUT, turnedOff } from './session-settings.js';
import { tlsOptions, withSystemAuthorities } from './tls.js';

const OWN_TIMEOUTS = [...TIMEOUTS, 'lock_timeout'];
const FORMATS = { ...EXACT_TEXT, TimeZone: 'UTC' };

/** For a pooler, which takes no options at start-up. */
const APPLY_SETTINGS = applySettingsSql(
  { ...turnedOff([...OWN_TIMEOUTS, TRANSACTION_TIMEOUT]), ...FORMATS },
  'session',
);

/** Each scan of a lake table has DuckDB search Postgres's catalog twice, by joins that take longer to reorder than to run. */
const QUICK_PLANS = '-c join_collapse_limit=1';

/** A server that has answered, and how to reach it again. */
export interface Server {
  pool: pg.Pool;
  /** A client outside the pool, not yet connected. */
  newClient(): pg.Client;
  /** For DuckDB. */
  libpqUrl: string;
}

function withSettings(options: string | undefined, timeouts: string[]): string {
  const flags = (settings: Record<string, string>): string[] =>
    Object.entries(settings).map(([name, value]) => `-c ${name}=${value}`);
  // The last one wins. The user may choose time-outs, but not the formats that we parse.
  return [...flags(turnedOff(timeouts)), options ?? [], ...flags(FORMATS)].flat().join(' ');
}

function hostsOf({
  host = '',
  hostaddr = '',
  port = '',
}: ConnectionParameters): { name: string; address: string; port: number }[] {
  const [names, addresses, ports] = [host.split(','), hostaddr.split(','), port.split(',')];
  return Array.from({ length: Math.max(names.length, addresses.length) }, (_, index) => {
    const number = Number(ports[ports.length === 1 ? 0 : index] || 5432);
    const socket = ['/var/run/postgresql', '/tmp'].find((folder) => existsSync(`${folder}/.s.PGSQL.${number}`));
    const name = names[index] || addresses[index] || socket || 'localhost';
    return { name, address: addresses[index] || name, port: number };
  });
}

/** Whether to use TLS, for each try in turn. */
function tlsTries({ sslmode = 'prefer' }: ConnectionParameters, address: string): boolean[] {
  if (address.startsWith('/') || sslmode === 'disable') return [false];
  return { prefer: [true, false], allow: [false, true] }[sslmode] ?? [true];
}

async function tryServer(parameters: ConnectionParameters, config: pg.PoolConfig, setsOptions = true): Promise<Server> {
  const Client = clientClassFor(parameters);
  const options = setsOptions ? withSettings(parameters.options, OWN_TIMEOUTS) : parameters.options;
  const onConnect = (client: pg.ClientBase): Promise<unknown> => client.query(APPLY_SETTINGS);
  const pool = new pg.Pool({ ...config, options, Client, onConnect });
  // Without these handlers a lost connection would crash the process. Its next query fails, and is handled there.
  pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
  try {
    const { rows } = await pool.query<Record<string, boolean>>(
      `select pg_is_in_recovery() as standby, not pg_is_in_recovery() as primary,
         current_setting('transaction_read_only')::boolean as "read-only",
         not current_setting('transaction_read_only')::boolean as "read-write",
         current_setting('${TRANSACTION_TIMEOUT}', true) is not null as "hasTransactionTimeout"`,
    );
    const { target_session_attrs: wanted = 'any' } = parameters;
    if (rows[0]![wanted] === false) throw new Error(`the server is not ${wanted}`);
    const known = rows[0]!.hasTransactionTimeout ? [...OWN_TIMEOUTS, TRANSACTION_TIMEOUT] : OWN_TIMEOUTS;
    const allOptions = setsOptions ? withSettings(parameters.options, known) : options;
    const host = parameters.host ?? (parameters.hostaddr ? undefined : config.host);
    return {
      pool,
      newClient: () => new Client({ ...config, options: allOptions }).on('error', () => {}),
      libpqUrl: formatUrl({
        ...parameters,
        host,
        options: setsOptions ? `${QUICK_PLANS} ${allOptions}` : options,
        client_encoding: 'UTF8',
      }),
    };
  } catch (error) {
    await pool.end();
    // PgBouncer refuses options at start-up.
    if (setsOptions && /startup parameter/i.test(messageOf(error))) return tryServer(parameters, config, false);
    throw error;
  }
}

/** Tries each host, with and without TLS, in the order that libpq does, and opens a pool on the first that will do. */
export async function connect(connectionString: string, poolConfig: pg.PoolConfig): Promise<Server> {
  const parameters = withSystemAuthorities(parseConnectionString(connectionString));
  const failures: unknown[] = [];
  for (const { name, address, port } of hostsOf(parameters)) {
    for (const usesTls of tlsTries(parameters, address)) {
      try {
        return await tryServer(parameters, {
          ...poolConfig,
          host: address,
          port,
          user: parameters.user,
          database: parameters.dbname,
          password: () => passwordFor(parameters, name, port),
          application_name: parameters.application_name ?? parameters.fallback_application_name,
          connectionTimeoutMillis: 1000 * (Number(parameters.connect_timeout) || 10),
          keepAlive: parameters.keepalives !== '0',
          keepAliveInitialDelayMillis: 1000 * (Number(parameters.keepalives_idle) || 0),
          ssl: usesTls && tlsOptions(parameters, name),
          enableChannelBinding: usesTls && parameters.channel_binding !== 'disable',
          ...(usesTls && parameters.sslnegotiation === 'direct' && { sslnegotiation: 'direct' }),
        });
      } catch (error) {
        failures.push(error);
        if (/^E[A-Z_]+$/.test(codeOf(error) ?? '') || /timeout/.test(messageOf(error))) break;
      }
    }
  }
  const telling = failures.filter((error) => !messageOf(error).includes('does not support SSL'));
  if (telling.length <= 1) throw telling[0] ?? failures[0];
  throw new Error([...new Set(telling.map(messageOf))].join('; '), { cause: telling[0] });
}
