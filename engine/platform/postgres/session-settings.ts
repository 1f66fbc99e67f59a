// A server, database or role may have any default for these, so every session sets its own.

/** Under these, the text of a value is exact and has one form. `DateStyle` keeps the server's order for reading 01/02. */
export const EXACT_TEXT = {
  DateStyle: 'ISO',
  IntervalStyle: 'postgres',
  extra_float_digits: '3',
  bytea_output: 'hex',
  standard_conforming_strings: 'on',
  array_nulls: 'on',
};

/** Many hosts set these for all sessions. A step holds a transaction open, and mostly idle, for as long as it works. */
export const TIMEOUTS = ['statement_timeout', 'idle_in_transaction_session_timeout', 'idle_session_timeout'];

/** Only Postgres 17 and later know it. */
export const TRANSACTION_TIMEOUT = 'transaction_timeout';

export const turnedOff = (timeouts: string[]): Record<string, string> =>
  Object.fromEntries(timeouts.map((name) => [name, '0']));

/** A query that applies those of `settings` that the server knows, to the session or only to its transaction. */
export function applySettingsSql(settings: Record<string, string>, scope: 'session' | 'transaction'): string {
  const rows = Object.entries(settings).map(([name, value]) => `('${name}', '${value}')`);
  return `select set_config(name, value, ${scope === 'transaction'}) from (values ${rows.join(', ')}) wanted(name, value)
    where current_setting(name, true) <> value`;
}
