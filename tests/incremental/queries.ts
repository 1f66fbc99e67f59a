// Generates queries and changing rows for the property tests. Values come from small ranges, so nulls and ties abound,
// and from values that hashes or `=` confuse.

import { randomInt } from 'node:crypto';
import { inlineRowsSql } from '../../engine/definition/inline-rows.js';

/** QUERY_SEED names another seed, or is `fresh` for one that no earlier run had. A failure shows the one it had. */
export function chosenSeed(usual) {
  const { QUERY_SEED: seed = usual } = process.env;
  return seed === 'fresh' ? randomInt(2 ** 31) : Number(seed);
}

export function seeded(seed) {
  let state = seed >>> 0;
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (limit) => Math.floor(next() * limit);
  const some = (items, count) =>
    items
      .map((item) => [next(), item])
      .sort((a, b) => a[0] - b[0])
      .slice(0, count)
      .map(([, item]) => item);
  return { below, some, chance: (share) => next() < share, pick: (items) => items[below(items.length)] };
}

export const TABLES = {
  orders: {
    key: ['id'],
    size: 40,
    columns: {
      id: 'int',
      customer: 'int',
      units: 'int',
      amount: 'double',
      status: 'text',
      balance: 'money',
      wait: 'span',
    },
  },
  customers: { key: ['id'], size: 10, columns: { id: 'int', tier: 'int', region: 'text', code: 'edge', since: 'day' } },
  visits: {
    key: [],
    size: 25,
    columns: { customer: 'int', pages: 'int', channel: 'text', stay: 'span', weight: 'extreme' },
  },
};

/** By type: a source's type and DuckDB's, the values, and what a query casts those to that a source holds as text. */
export const TYPES = {
  int: { declared: 'integer', sql: 'BIGINT', values: [-1, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10] },
  // Quarters add up exactly, so that no answer depends on the order of a sum.
  double: { declared: 'number', sql: 'DOUBLE', values: ['-0.0', 0, -0.25, 0.25, -1, 1, -2, 2, 3.5, 4, 6.75, 7.5] },
  // DuckDB hashes the last two alike, and likewise 0.00 and -0.01.
  text: { declared: 'text', sql: 'VARCHAR', values: ['a', 'b', "d'e", 'SKU-0003-LOT-002', 'SKU-0008-LOT-009'] },
  money: {
    declared: 'decimal',
    sql: 'DECIMAL(38,2)',
    values: ['0.00', '-0.01', '0.00', '-0.01', '0.01', '-0.02', '184467440737095516.16', '-184467440737095516.16'],
  },
  edge: {
    declared: 'integer',
    sql: 'BIGINT',
    values: [0, -1, 4294967295, '9223372036854775807', '-9223372036854775807'],
  },
  span: {
    declared: 'text',
    sql: 'VARCHAR',
    cast: 'interval',
    values: ['1 day', '24 hours', '30 days', '1 month', '0 days'],
  },
  day: {
    declared: 'text',
    sql: 'VARCHAR',
    cast: 'date',
    values: ['1969-12-31', '1970-01-01', '0001-01-01', '9999-12-31', 'infinity'],
  },
  extreme: {
    declared: 'text',
    sql: 'VARCHAR',
    cast: 'double',
    values: ['0', '-0', 'nan', '-nan', 'inf', '-inf', '5e-324', '1.7976931348623157e308'],
  },
};

/** Three tables' rows, to which `change` applies inserts, updates and deletes. */
export class World {
  rows = Object.fromEntries(Object.keys(TABLES).map((name) => [name, []]));
  nextId = { orders: 0, customers: 0 };

  constructor(readonly random) {
    for (const [name, { size }] of Object.entries(TABLES)) for (let at = 0; at < size; at++) this.insert(name);
  }

  value(type) {
    return this.random.chance(0.12) ? null : this.random.pick(TYPES[type].values);
  }

  insert(name) {
    const rows = this.rows[name];
    const row = Object.fromEntries(Object.entries(TABLES[name].columns).map(([key, type]) => [key, this.value(type)]));
    if ('id' in row) rows.push({ ...row, id: this.nextId[name]++ });
    else rows.push(rows.length > 0 && this.random.chance(0.3) ? { ...this.random.pick(rows) } : row);
  }

  /** Changes some of the tables, and gives their names. */
  change() {
    const { below, some, pick } = this.random;
    const names = some(Object.keys(TABLES), 1 + below(3));
    for (const name of names) {
      const rows = this.rows[name];
      for (let count = below(3); count > 0 && rows.length > 5; count--) rows.splice(below(rows.length), 1);
      for (let count = below(4); count > 0; count--) {
        const [column, type] = pick(Object.entries(TABLES[name].columns).filter(([key]) => key !== 'id'));
        const at = below(rows.length);
        rows[at] = { ...rows[at], [column]: this.value(type) };
      }
      for (let count = 1 + below(3); count > 0; count--) this.insert(name);
    }
    return names;
  }
}

/** A query for the rows that one of the world's tables has now. */
export function worldSql(world, name) {
  const columns = Object.entries(TABLES[name].columns).map(([column, type]) => ({
    name: column,
    type: TYPES[type].sql,
  }));
  return inlineRowsSql({ columns, json: JSON.stringify(world.rows[name]) });
}

/** DuckDB itself refuses a few of the queries, such as an anti join inside a correlated subquery. */
export const isRunnable = (session, sql) =>
  session.run(sql).then(
    () => true,
    (error) => (error.message.startsWith('Not implemented') ? false : Promise.reject(error)),
  );

/**
 * Makes one query as a chain of steps. A step is `{ from, columns, isProvable }`. Columns of the type `ratio` are
 * rounded and carried along, but never compared. `tableSql` gives what stands for one of the world's tables.
 */
export function generateQuery(random, depth, tableSql = (name) => name) {
  const { below, chance, pick, some } = random;
  const ctes = [];
  const forms = [];
  let names = 0;
  const fresh = (type) => ({ name: `c${names++}`, type });
  const list = (columns, prefix = '') => columns.map(({ name }) => prefix + name).join(', ');
  const typed = ({ columns }, ...types) => columns.filter(({ type }) => types.includes(type));
  const plain = (step) => typed(step, 'int', 'text', 'double', 'money', 'edge', 'day', 'extreme');
  const comparable = (step) => [...plain(step), ...typed(step, 'span')];
  // Equal intervals tie, and yet give different rows.
  const totalOrder = ({ columns }) =>
    columns.map(({ name, type }) => (type === 'span' ? `${name}::varchar` : name)).join(', ');
  // A group may hold both zeros, or both signs of NaN, and then shows either.
  const text = ({ name, type }) =>
    /double|extreme/.test(type) ? `replace((${name} + 0)::varchar, '-nan', 'nan')` : `${name}::varchar`;
  const integer = (step) => pick(typed(step, 'int'));

  function step(sql, columns) {
    // Every step keeps an integer, so that it can be joined.
    if (!columns.some(({ type }) => type === 'int')) {
      const extra = fresh('int');
      [sql, columns] = [`select *, 1::bigint as ${extra.name} from (${sql})`, [...columns, extra]];
    }
    if (chance(0.4)) return { from: `(${sql})`, sql, columns };
    ctes.push(`s${ctes.length} as (${sql})`);
    return { from: `s${ctes.length - 1}`, sql: `from s${ctes.length - 1}`, columns };
  }
  function select(items, rest) {
    const columns = items.map(([, type]) => fresh(type));
    return step(`select ${items.map(([sql], at) => `${sql} as ${columns[at].name}`).join(', ')} ${rest}`, columns);
  }
  const carried = (columns, prefix = '') => columns.map(({ name, type }) => [prefix + name, type]);
  const table = () => {
    const name = pick(['orders', 'orders', 'customers', 'visits']);
    const cast = ([column, type]) => [TYPES[type].cast ? `${column}::${TYPES[type].cast}` : column, type];
    return select(Object.entries(TABLES[name].columns).map(cast), `from ${tableSql(name)}`);
  };
  function condition(input, prefix = '') {
    const { name, type } = pick(plain(input));
    const others = { text: [`<> 'a'`, `in ('a', 'b')`], money: ['< 0', '<> 0'], day: [`> '1969-12-31'`] };
    const tests = others[type] ?? ['> 3', '% 2 = 0', 'between 1 and 9e0'];
    return `${prefix}${name} ${pick([...tests, 'is not null', ...(chance(0.2) ? ['is null'] : [])])}`;
  }
  function aggregate(input, isAdditive) {
    const number = pick(typed(input, 'int', 'double'));
    const summand = pick(typed(input, 'int', 'double', 'money'));
    const any = pick(plain(input));
    const additive = [
      ['count(*)', 'int'],
      [`count(${any.name})`, 'int'],
      [`${pick(['min', 'max'])}(${any.name})`, any.type],
      [`sum(${summand.name})${summand.type === 'int' ? '::bigint' : ''}`, summand.type],
      [`count(*) filter (${condition(input)})`, 'int'],
      [`round(avg(${number.name}), 6)`, 'ratio'],
      [`round(avg(${number.name}::decimal(12, 2)) filter (${condition(input)}), 6)`, 'ratio'],
    ];
    const others = [
      [`count(distinct ${any.name})`, 'int'],
      [`median(${number.name})::double`, 'ratio'],
      [`string_agg(${text(any)}, '|' order by ${any.name})`, 'text'],
    ];
    return pick(isAdditive ? additive : [...additive, ...others, ...others]);
  }
  const aggregates = (input, isAdditive) => Array.from({ length: 1 + below(3) }, () => aggregate(input, isAdditive));
  function grouped(input, isAdditive) {
    const groups = carried(some(plain(input), 1 + below(2)));
    if (chance(0.25)) groups.push([`${integer(input).name} // 3`, 'int']);
    const by = pick(['all', groups.map(([sql]) => sql).join(', '), groups.map((_, at) => at + 1).join(', ')]);
    const shown = by.includes('c') && chance(0.2) ? groups.slice(1) : groups;
    const having = chance(0.2) ? 'having count(*) > 1' : '';
    return select([...shown, ...aggregates(input, isAdditive)], `from ${input.from} group by ${by} ${having}`);
  }
  function joined(kind, input, other) {
    const extra = chance(0.3) ? ` and ${chance(0.5) ? condition(input, 'l.') : condition(other, 'r.')}` : '';
    const own = pick(comparable(input));
    const partner = chance(0.4) && pick(typed(other, own.type));
    const [a, b] = partner ? [own, partner] : [integer(input), integer(other)];
    const on = `l.${a.name} ${chance(0.15) ? 'is not distinct from' : '='} r.${b.name}${extra}`;
    const right = /semi|anti/.test(kind) ? [] : carried(some(other.columns, 3), 'r.');
    const where = right.length > 0 && chance(0.25) ? `where ${condition(other, 'r.')}` : '';
    const from = kind === 'comma' ? `, ${other.from} r where ${on}` : `${kind} join ${other.from} r on ${on} ${where}`;
    return select([...carried(some(input.columns, 4), 'l.'), ...right], `from ${input.from} l ${from}`);
  }
  const filtered = (input, where) => step(`select l.* from ${input.from} l where ${where}`, input.columns);
  const matching = (input, other) => `from ${other.from} r where r.${integer(other).name} = l.${integer(input).name}`;
  function combined(operation, input, other) {
    const [a, b] = [input, other].map(
      (side) => `select ${integer(side).name}, ${integer(side).name} + 1 from ${side.from}`,
    );
    const columns = [fresh('int'), fresh('int')];
    return step(`from (${a} ${operation} ${b}) u(${list(columns)})`, columns);
  }
  function windowed(input, partition) {
    const order = pick(plain(input)).name;
    const number = integer(input).name;
    // Ordered by every column, rows that still tie are equal, so there is one right answer.
    const total = `${partition} order by ${order}, ${totalOrder(input)}`;
    const [call, type] = pick([
      [`row_number() over (${total})`, 'int'],
      [`rank() over (${partition} order by ${order} desc)`, 'int'],
      [`count(*) over (${partition})`, 'int'],
      [`(sum(${number}) over (${partition} order by ${order}))::bigint`, 'int'],
      [`lag(${number}) over (${total})`, 'int'],
    ]);
    const column = fresh(type);
    const qualify = chance(0.4) ? `qualify ${column.name} <= 2` : '';
    const columns = chance(0.2) ? some(input.columns, 2) : input.columns;
    return step(`select ${list(columns)}, ${call} as ${column.name} from ${input.from} ${qualify}`, [
      ...columns,
      column,
    ]);
  }

  const other = () => (chance(0.6) ? table() : next(table()));
  const PROVABLE = {
    filter: (input) => filtered(input, condition(input)),
    projection: (input) =>
      select(
        [...carried(some(input.columns, 2)), [`coalesce(${integer(input).name}, 0) % 5`, 'int']],
        `from ${input.from}`,
      ),
    'as text': (input) =>
      select([...carried(some(input.columns, 2)), [text(pick(comparable(input))), 'text']], `from ${input.from}`),
    unnest: (input) =>
      select(
        [...carried(some(input.columns, below(3))), [`unnest(range(${integer(input).name} % 3))`, 'int']],
        `from ${input.from}`,
      ),
    'lateral unnest': (input) =>
      select(
        [...carried(input.columns), ['n', 'int']],
        `from ${input.from}, unnest([1, ${integer(input).name}]) items(n)`,
      ),
    'union all': (input) => combined('union all', input, other()),
    'inner join': (input) => joined(pick(['inner', 'comma']), input, other()),
    'left join': (input) => joined(pick(['left', 'left', 'right']), input, other()),
    'full join': (input) => joined('full', input, other()),
    'semi join': (input) => joined(pick(['semi', 'anti']), input, other()),
    in: (input, inner = other()) =>
      filtered(input, `${integer(input).name} in (select ${integer(inner).name} from ${inner.from})`),
    exists: (input) => filtered(input, `${pick(['', 'not'])} exists (${matching(input, other())})`),
    'scalar subquery': (input) =>
      select(
        [...carried(input.columns), [`(select count(*) ${matching(input, other())})`, 'int']],
        `from ${input.from} l`,
      ),
    'group by': (input) => grouped(input, false),
    sums: (input) => grouped(input, true),
    distinct: (input, columns = some(plain(input), 2)) =>
      step(`select distinct ${list(columns)} from ${input.from}`, columns),
    'set operation': (input) => combined(pick(['union', 'except', 'intersect', 'except all']), input, other()),
    window: (input) => windowed(input, `partition by ${list(some(comparable(input), 1 + below(2)))}`),
  };
  const BEYOND = {
    'global window': (input) => windowed(input, ''),
    'global aggregate': (input) => select(aggregates(input, chance(0.7)), `from ${input.from}`),
    rollup: (input, groups = some(plain(input), 2)) =>
      select(
        [...carried(groups), ...aggregates(input, chance(0.7))],
        `from ${input.from} group by ${pick(['rollup', 'cube'])} (${list(groups)})`,
      ),
    'text of a partition': (input, column = pick(comparable(input))) =>
      select(
        [
          [text(column), 'text'],
          [`count(*) over (partition by ${column.name})`, 'int'],
        ],
        `from ${input.from}`,
      ),
    'hidden group': (input) =>
      select(aggregates(input, true), `from ${input.from} group by ${pick(comparable(input)).name}`),
    'asof join'(input, right = other()) {
      const keyed = (side, value) =>
        `(select ${integer(side).name} % 2 as k, ${integer(side).name} as t${value} from ${side.from}`;
      const quotes = `${keyed(right, ', count(*) as n')} group by all)`;
      return select(
        [
          ['l.t', 'int'],
          ['n', 'int'],
        ],
        `from (from ${keyed(input, '')}) where t is not null) l asof ${pick(['', 'left'])} join ${quotes} r using (k, t)`,
      );
    },
    'self join': (input) => joined(pick(['inner', 'left']), input, input),
    'not in': (input, inner = other()) =>
      filtered(
        input,
        `${integer(input).name} not in (select ${integer(inner).name} from ${inner.from} where ${condition(inner)})`,
      ),
    'above average': (input, { name } = integer(input)) =>
      filtered(input, `${name} > (select avg(${name}) from ${input.from})`),
    limit: (input, shown = some(input.columns, 2)) =>
      step(`select ${list(shown)} from ${input.from} order by ${totalOrder(input)} limit 7`, shown),
    'distinct on': (input) =>
      step(
        `select distinct on (${pick(plain(input)).name}) * from ${input.from} order by ${totalOrder(input)}`,
        input.columns,
      ),
    unpivot: (input, [key, a, b] = [integer(input), integer(input), integer(input)]) =>
      select(
        [
          ['k', 'int'],
          ['name', 'text'],
          ['v', 'int'],
        ],
        `from (select ${key.name} as k, ${a.name} as a, ${b.name} as b from ${input.from}) unpivot (v for name in (a, b))`,
      ),
  };
  function next(input) {
    const [form, make] = pick(Object.entries(chance(0.82) ? PROVABLE : BEYOND));
    forms.push(form);
    return make(input);
  }

  let result = table();
  for (let count = 0; count < depth; count++) result = next(result);
  const sql = `${ctes.length > 0 ? `with ${ctes.join(',\n')}\n` : ''}select * from ${result.from}`;
  // One form on plain tables must be incremental. A chain may not be, as when a join reads rows that tie.
  return { sql, forms, mustBeIncremental: forms.length === 1 && forms[0] in PROVABLE && forms[0] !== 'window' };
}
