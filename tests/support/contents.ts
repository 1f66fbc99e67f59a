/** A checksum of every table in a stack's lake and Postgres whose `schema.table` passes `wanted`. */
export async function contentsOf(stack, wanted = /./) {
  const contents = {};
  const lakeTables = await stack.lake(
    `select schema_name || '.' || table_name from duckdb_tables() where database_name = 'lake' order by 1`,
  );
  const sums = lakeTables
    .flat()
    .filter((name) => wanted.test(name))
    .map(
      (name) => `select '${name}', count(*) || ':' || coalesce(sum(md5_number_lower(t::varchar)), 0) from ${name} t`,
    );
  for (const [name, sum] of await stack.lake(sums.join(' union all '))) contents[`lake ${name}`] = sum;

  const postgresTables = await stack.postgres(
    `select schemaname || '.' || tablename from pg_tables where schemaname !~ '^pg_|^information' order by 1`,
  );
  for (const name of postgresTables.flat().filter((table) => wanted.test(table))) {
    [[contents[`postgres ${name}`]]] = await stack.postgres(
      `select count(*) || ':' || coalesce(md5(string_agg(t::text, '' order by t::text)), '') from ${name} t`,
    );
  }
  return contents;
}
