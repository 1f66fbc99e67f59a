import { randomBytes } from 'node:crypto';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pipelineFolders } from '../definition/discover.js';
import { formatUrl, parseConnectionString } from '../platform/postgres/connection-string.js';
import { withLease } from '../platform/postgres/lease.js';
import { postgresLiteral } from '../platform/postgres/literal.js';
import { readPublication } from '../lake/store/publication.js';
import type { Store } from '../lake/store/store.js';
import { codeOf, HeadraceError, messageOf } from '../platform/support/errors.js';
import { identifier, literal } from '../platform/support/sql.js';

const BI_ROLE = 'headrace_bi';

/** Lets the BI role, if there is one, read one table. Grants go table by table, so that it sees nothing else. */
export function grantToBiRole(pipeline: string, table: string): string {
  const target = identifier(pipeline, table);
  return `do $$ begin
    if to_regrole('${BI_ROLE}') is not null and to_regclass(${literal(target)}) is not null then
      grant usage on schema ${identifier(pipeline)} to ${BI_ROLE};
      grant select on ${target} to ${BI_ROLE};
    end if;
  end $$`;
}

/** Generated once, so that asking for the connection string again locks no tool out. */
async function keptPassword(home: string): Promise<string> {
  const path = join(home, 'bi-password');
  await mkdir(home, { recursive: true });
  await writeFile(path, randomBytes(24).toString('hex'), { flag: 'wx', mode: 0o600 }).catch((error: unknown) => {
    if (codeOf(error) !== 'EEXIST') throw error;
  });
  return (await readFile(path, 'utf8')).trim();
}

/** Creates the read-only role or brings it up to date, and gives its connection string. */
export async function ensureBiRole({ database, settings }: Store, givenPassword?: string): Promise<string> {
  const password = givenPassword || (await keptPassword(settings.home));
  const [current] = await database.query<{ name: string }>('select current_database() as name');
  await withLease(database, BI_ROLE, undefined, () =>
    database.query(`
      do $$ begin if to_regrole('${BI_ROLE}') is null then create role ${BI_ROLE}; end if; end $$;
      alter role ${BI_ROLE} login connection limit 30 password ${postgresLiteral(password)};
      alter role ${BI_ROLE} set default_transaction_read_only = on;
      grant connect on database ${identifier(current!.name)} to ${BI_ROLE}`),
  ).catch((error: unknown) => {
    if (codeOf(error) !== '42501') throw error;
    throw new HeadraceError(
      `Postgres refused to set up the role ${BI_ROLE}: ${messageOf(error)}. The user of DATABASE_URL needs CREATEROLE.`,
    );
  });

  const published = await database.query<{ pipeline: string }>('select pipeline from headrace.publications');
  for (const pipeline of new Set([...pipelineFolders().keys(), ...published.map((row) => row.pipeline)])) {
    // A publication under way may have created its tables before there was a role to grant them to.
    await withLease(database, `${pipeline} publication`, undefined, async () => {
      for (const { name } of (await readPublication(database, pipeline))?.tables ?? [])
        await database.query(grantToBiRole(pipeline, name));
    });
  }

  const ownCredentials = { sslkey: undefined, sslcert: undefined };
  const parameters = parseConnectionString(database.url);
  return formatUrl({ ...parameters, ...ownCredentials, user: BI_ROLE, password, dbname: current!.name });
}
