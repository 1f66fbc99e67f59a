import { columnDeclarations } from '../../engine/definition/query.js';
import { countRows, withMemorySession } from '../../engine/platform/duckdb/session.js';
import { analyseQuery } from '../../engine/sql/analyse.js';
import { computeRefresh } from '../../engine/sql/refresh.js';
import { changesOf } from '../../engine/lake/changes.js';
import { within } from '../../engine/lake/key-filter.js';
import { identifier } from '../../engine/platform/support/sql.js';

/** A row as text, in which one day is not 24 hours. */
const spelling = (columns, alias) =>
  `[${columns.map(({ name, type }) => `(${stored(identifier(alias, name), type)})::varchar`)}]`;

/** The lake keeps neither the sign of a zero nor that of NaN. */
const stored = (value, type) => (/^(DOUBLE|FLOAT)$/.test(type) ? `if(isnan(${value}), 'nan', ${value} + 0)` : value);

export const storedColumns = (columns) =>
  columns.map(({ name, type }) => `${stored(`${identifier(name)}::${type}`, type)} as ${identifier(name)}`).join(', ');

export const inMemory = (work) => withMemorySession((session) => work(new MemoryLake(session), session));

/** Tables with change logs in a plain DuckDB, to try many refreshes without services. */
export class MemoryLake {
  inputs = [];
  version = 0;
  tables = 0;

  constructor(readonly session) {}

  async describe(sql) {
    const columns = await this.session.all(`select column_name as name, column_type as type from (describe ${sql})`);
    return columns.map(({ name, type }) => ({ name, type: type === 'HUGEINT' ? 'BIGINT' : type }));
  }

  async addInput(name, key, sql) {
    await this.session.run(`
      create table ${name} as select ${storedColumns(await this.describe(sql))} from (${sql});
      create table log_${name} as select 0 as _version, 0 as _sign, * from ${name} limit 0`);
    this.inputs.push({ name, key, columns: await this.describe(`from ${name}`) });
  }

  /** Gives an input new rows, and logs the difference. */
  async set(name, sql) {
    const { columns } = this.inputs.find((input) => input.name === name);
    const row = (alias) => spelling(columns, alias);
    this.version += 1;
    await this.session.run(`
      create or replace temp table next as select ${storedColumns(columns)} from (${sql});
      create or replace temp table differing as select spelt from (
        select ${row('t')} as spelt, 1 as sign from next t union all select ${row('t')}, -1 from ${name} t)
        group by spelt having sum(sign) <> 0;
      insert into log_${name} select ${this.version}, 1, * from next t semi join differing on spelt = ${row('t')};
      insert into log_${name} select ${this.version}, -1, * from ${name} t semi join differing on spelt = ${row('t')};
      delete from ${name};
      insert into ${name} from next`);
  }

  /** A table of `sql`. `refresh` gives the strategy that it took, and `differences` the rows that a fresh run lacks or adds. */
  async table(sql, { key = [], smallRows = 0 } = {}) {
    const { session, inputs } = this;
    const name = `result_${this.tables++}`;
    const table = { key, columns: await this.describe(`from (${sql})`) };
    const analysis = await analyseQuery(sql, inputs);
    const reads = inputs.filter((input) => new RegExp(`\\b${input.name}\\b`).test(sql));
    await session.run(`create table ${name} (${columnDeclarations(table.columns)})`);
    let seen, totals;

    const refresh = async () => {
      const changes = new Map();
      const sizes = {};
      for (const input of reads) {
        const log = `(from log_${input.name} where _version > ${seen ?? 0})`;
        if ((await countRows(session, log)) > 0) changes.set(input.name, changesOf(input, log, false));
        sizes[input.name] = await countRows(session, input.name);
      }
      if (seen !== undefined && changes.size === 0) return 'up to date';
      const stored =
        seen === undefined ? undefined : { rows: name, size: await countRows(session, name), changes, totals };
      const result = await computeRefresh({
        session,
        table,
        sql,
        analyse: async () => analysis,
        sizes,
        smallRows,
        stored,
      });
      seen = this.version;
      if (!result.rows) return result.strategy;
      await session.run(
        `create or replace temp table result as select ${storedColumns(table.columns)} from ${result.rows}`,
      );
      const { keyFilter } = result;
      await session.run(
        `delete from ${name} t ${keyFilter ? `using ${keyFilter.relation} where ${keyFilter.matches('t')}` : ''}`,
      );
      await session.run(`insert into ${name} from ${keyFilter ? within('result', keyFilter) : 'result'}`);
      if (result.totals?.rows) {
        const replaced = result.totals.keyFilter;
        const others =
          replaced &&
          `union all by name from ${name}_totals t anti join ${replaced.relation} on ${replaced.matches('t')}`;
        const kept = `select ${storedColumns(result.totals.columns)} from ${result.totals.rows}`;
        await session.run(`create or replace table ${name}_totals as ${kept} ${others ?? ''}`);
      }
      totals = result.totals && { ...result.totals, rows: result.totals.rows && `${name}_totals` };
      return result.strategy;
    };
    const differences = () =>
      session.all(`
        with fresh as materialized (select ${spelling(table.columns, 't')} as spelt from (select ${storedColumns(table.columns)} from (${sql})) t),
          kept as (select ${spelling(table.columns, 't')} from ${name} t)
        select 'missing' as problem, * from (from fresh except all from kept)
        union all select 'extra', * from (from kept except all from fresh)`);
    return { name, analysis, ...table, refresh, differences, rows: () => session.all(`from ${name} order by all`) };
  }
}
