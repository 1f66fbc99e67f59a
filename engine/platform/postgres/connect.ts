import { createRequire } from 'node:module';
import pg from 'pg';
import { messageOf } from '../support/errors.js';
import { formatUrl, parseConnectionString, type ConnectionParameters } from './connection-string.js';
import { applySettingsSql, EXACT_TEXT, TIMEOUTS, TRANSACTION_TIMEOUT, turnedOff } from './session-settings.js';
import { tlsOptions, withCertificateFiles } from './tls.js';

const pgpass = createRequire(import.meta.url)('pgpass') as (login: object, found: (password?: string) => void) => void;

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

/** The password file is read for each connection, as libpq reads it, so a password there can be rotated. */
async function passwordOf({ password, host, port, dbname, user }: ConnectionParameters): Promise<string> {
  const found =
    password ||
    (await new Promise<string | undefined>((resolve) => pgpass({ host, port, database: dbname, user }, resolve)));
  if (found) return found;
  throw new Error('the server asks for a password, and neither the address nor the password file (~/.pgpass) has one');
}

function clientConfig(parameters: ConnectionParameters): pg.ClientConfig {
  return {
    host: parameters.host,
    port: Number(parameters.port || 5432),
    user: parameters.user,
    database: parameters.dbname,
    password: () => passwordOf(parameters),
    application_name: parameters.application_name,
    connectionTimeoutMillis: 1000 * (Number(parameters.connect_timeout) || 10),
    keepAlive: true,
    ssl: tlsOptions(parameters),
    enableChannelBinding: parameters.sslmode !== 'disable' && parameters.channel_binding !== 'disable',
    sslnegotiation: parameters.sslnegotiation as pg.ClientConfig['sslnegotiation'],
  };
}

async function openPool(
  parameters: ConnectionParameters,
  poolConfig: pg.PoolConfig,
  setsOptions = true,
): Promise<Server> {
  const config = { ...poolConfig, ...clientConfig(parameters) };
  const options = setsOptions ? withSettings(parameters.options, OWN_TIMEOUTS) : parameters.options;
  const onConnect = (client: pg.ClientBase): Promise<unknown> => client.query(APPLY_SETTINGS);
  const pool = new pg.Pool({ ...config, options, onConnect });
  // Without these handlers a lost connection would crash the process. Its next query fails, and is handled there.
  pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
  try {
    const { rows } = await pool.query<{ hasTransactionTimeout: boolean }>(
      `select current_setting('${TRANSACTION_TIMEOUT}', true) is not null as "hasTransactionTimeout"`,
    );
    const known = rows[0]!.hasTransactionTimeout ? [...OWN_TIMEOUTS, TRANSACTION_TIMEOUT] : OWN_TIMEOUTS;
    const allOptions = setsOptions ? withSettings(parameters.options, known) : options;
    return {
      pool,
      newClient: () => new pg.Client({ ...config, options: allOptions }).on('error', () => {}),
      libpqUrl: formatUrl({
        ...parameters,
        options: setsOptions ? `${QUICK_PLANS} ${allOptions}` : options,
        client_encoding: 'UTF8',
      }),
    };
  } catch (error) {
    await pool.end();
    // PgBouncer refuses options at start-up.
    if (setsOptions && /startup parameter/i.test(messageOf(error))) return openPool(parameters, poolConfig, false);
    throw error;
  }
}

/** Opens a pool. Whether it uses TLS is settled here, once, and DuckDB is held to the same. */
export async function connect(connectionString: string, poolConfig: pg.PoolConfig): Promise<Server> {
  const parameters = parseConnectionString(connectionString);
  const { host, sslmode = 'prefer' } = parameters;
  const withoutTls = (): Promise<Server> => openPool({ ...parameters, sslmode: 'disable' }, poolConfig);
  // Postgres has no TLS on a Unix socket.
  if (sslmode === 'disable' || host?.startsWith('/')) return withoutTls();
  const secured = withCertificateFiles({ ...parameters, sslmode: sslmode === 'prefer' ? 'require' : sslmode });
  return openPool(secured, poolConfig).catch((error: unknown) => {
    if (sslmode === 'prefer' && messageOf(error) === 'The server does not support SSL connections') return withoutTls();
    throw error;
  });
}
