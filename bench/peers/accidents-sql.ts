import type { Plan } from '../../engine/definition/pipeline.js';
import { columnDeclarations } from '../../engine/definition/query.js';
import { sqlTypeOf } from '../../engine/definition/source.js';
import { withMemorySession } from '../../engine/platform/duckdb/session.js';
import { queryOf } from '../../engine/tables/materializations/index.js';
import { identifier, identifiers, literal } from '../../engine/platform/support/sql.js';

/**
 * The accidents pipeline's own SQL as plain statements, each with the name of its step, from `file` to Postgres. Silver is
 * read straight from the file, as a script would do it. The step `model` gives every row null scores.
 */
export async function accidentsSql(
  { sources, tables }: Plan,
  file: string,
  databaseUrl: string,
): Promise<[step: string, sql: string][]> {
  const { columns } = sources[0]!;
  const types = columns.map((column) => `${column.name}: ${literal(sqlTypeOf(column))}`);
  const ranged = columns.flatMap(({ name, range }) =>
    range ? [`if(${name} between ${range[0]} and ${range[1]}, ${name}, null) as ${name}`] : [],
  );
  // A generated sample has one more column, its label.
  const found = await withMemorySession((session) => session.all(`describe from read_csv(${literal(file)})`));
  if (found.length > columns.length) types.push(`label: 'VARCHAR'`);
  return [
    ['start', `attach ${literal(databaseUrl)} as pg (type postgres); create schema pg.accidents`],
    [
      'silver',
      `create temp view accidents as select * replace (${ranged.join(', ')}), current_date as situation_date
      from read_csv(${literal(file)}, header = true, auto_detect = false, columns = {${types.join(', ')}})`,
    ],
    ...tables.map((table): [string, string] => {
      const name = identifier(table.name);
      if (table.model)
        return [
          'model',
          `create table ${name} (${columnDeclarations(table.columns)}); insert into ${name} (id) select id from silver_accidents`,
        ];
      return [table.source ? 'silver' : 'gold and marts', `create table ${name} as ${queryOf(table)}`];
    }),
    ...tables
      .filter(({ publish }) => publish)
      .map(({ name, key }): [string, string] => [
        'publish',
        `create table pg.accidents.${name} as from ${name};
        call postgres_execute('pg', ${literal(`alter table accidents.${name} add unique nulls not distinct (${identifiers(key)})`)})`,
      ]),
  ];
}
