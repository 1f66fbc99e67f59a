import { isDeepStrictEqual } from 'node:util';
import { namesOf } from '../../definition/lookup.js';
import { isReservedColumn } from '../../definition/reserved-columns.js';
import { parseTree, type QueryNode } from '../../platform/duckdb/syntax-tree.js';
import { PERIOD_COLUMNS } from '../../tables/materializations/history.js';
import { columnNamed, NotCarried, type Draft } from './draft.js';
import { selectSql } from './inputs.js';
import { labelOf, type DbtNode } from './manifest.js';

/** Whether a query gives some or all columns of one table, and every row of it. */
function onlySelects(query: QueryNode): boolean {
  const {
    from_table: from,
    select_list: list = [],
    where_clause: where,
    qualify,
    modifiers,
    group_expressions: groups,
  } = query;
  const isPlain = list.every((item) =>
    item.class === 'STAR' ? !item.replace_list?.length && !item.rename_list?.length : item.column_names && !item.alias,
  );
  return (
    from?.type === 'BASE_TABLE' &&
    isPlain &&
    !where &&
    !qualify &&
    !groups?.length &&
    modifiers.length + query.cte_map.map.length === 0
  );
}

/** A snapshot of a source becomes that source's history, and a table that gives it in the form that dbt has. */
export async function carrySnapshot(draft: Draft, node: DbtNode, name: string, ported: string): Promise<void> {
  const { config } = node;
  const query = await parseTree(draft.session, ported);
  const read =
    onlySelects(query) && [...draft.carried.values()].find((each) => each.name === query.from_table!.table_name);
  if (!read || !read.source)
    throw new NotCarried(
      'Headrace keeps the history of sources, and this selects from a model or changes what it reads. Give its source history: true, and write a table on that.',
    );
  const columns = await draft.bind(node.original_file_path, ported);
  const columnsIn = (option: string, written: string | string[]): string[] =>
    [written]
      .flat()
      .map((each) => columnNamed(columns, each) ?? raise(`its ${option}, ${each}, is not one of its columns.`));
  const key = columnsIn('unique_key', config.unique_key ?? '');
  const [updatedAt] = config.updated_at
    ? columnsIn('updated_at', config.updated_at).map((column) => draft.sql(column))
    : [];
  const listOf = (names: string[]): string => names.map((column) => draft.sql(column)).join(', ');
  let isChanged = `${updatedAt} > max(${updatedAt}) over (in_order rows between unbounded preceding and 1 preceding)`;
  if (config.strategy === 'check') {
    const watched = `row(${listOf(config.check_cols === 'all' ? namesOf(columns) : columnsIn('check_cols', config.check_cols ?? ''))})`;
    isChanged = `${watched} is distinct from lag(${watched}) over in_order`;
  } else if (config.strategy !== 'timestamp') raise(`its strategy ${config.strategy} is the project's own.`);

  const { source } = read;
  const sourceKey = key.map((column) => source.columns[namesOf(read.columns).indexOf(column)]!.name);
  const definition = draft.sources[source.name]!;
  if (definition.key && !isDeepStrictEqual(definition.key, sourceKey))
    raise('another snapshot gives its source another key.');

  const endsOnDelete = Boolean(config.invalidate_hard_deletes) || (config.hard_deletes ?? 'ignore') !== 'ignore';
  const meta = (column: string): string => draft.sql(config.snapshot_meta_column_names?.[column] ?? column);
  const since = updatedAt ?? 'first_seen::timestamp';
  const next = `lead(${since}) over in_order`;
  const until = endsOnDelete
    ? `if(lead(first_seen) over in_order is distinct from period_end, period_end::timestamp, ${next})`
    : next;
  const window = `window in_order as (partition by ${listOf(key)} order by version_number)`;
  const id = [...key.map((column) => draft.sql(column)), since]
    .map((part) => `coalesce(${part}::varchar, '')`)
    .join(` || '|' || `);
  const versions = selectSql(
    [...source.selectList, 'valid_from as first_seen', 'valid_to as last_seen', 'version_number'],
    `${source.name}_history`,
  );
  const sql = `-- One row per version of a row of ${read.name}.
with versions as (
${versions.replace(/^/gm, '    ')}
),

marked as (
    select
        *,
        version_number = 1${endsOnDelete ? ' or lag(last_seen) over in_order <> first_seen' : ''}
            or coalesce(${isChanged}, false) as starts_period
    from versions
    ${window}
),

periods as (
    select *, last(last_seen order by version_number) over (partition by ${listOf(key)}, period_number) as period_end
    from (select *, count_if(starts_period) over in_order as period_number from marked ${window})
)

${selectSql(
  [
    listOf(namesOf(columns)),
    `md5(${id}) as ${meta('dbt_scd_id')}`,
    `${since} as ${meta('dbt_updated_at')}`,
    `${since} as ${meta('dbt_valid_from')}`,
    `${config.dbt_valid_to_current ? `coalesce(${until}, ${config.dbt_valid_to_current})` : until} as ${meta('dbt_valid_to')}`,
  ],
  'periods',
)}
where starts_period
${window}`;
  const history = `${source.name}_history`;
  if (!definition.history) await draft.declare(history, [...source.columns, ...PERIOD_COLUMNS]);
  const shape = await draft.bind(node.original_file_path, sql);
  Object.assign(definition, { key: sourceKey, duplicates: 'fail', history: true });
  const isView = namesOf(shape).some(isReservedColumn);
  await draft.addTable(
    node,
    { name, columns: shape },
    { folder: 'snapshots', sql },
    isView ? { view: true } : { publish: true },
  );
  const differences = [
    'its history begins with the first run here',
    ...(!updatedAt || endsOnDelete ? ["a change that has no time of its own gets the run's date"] : []),
    ...(config.hard_deletes === 'new_record' ? ['a deletion ends a version and adds none'] : []),
    ...(isView ? ["it is a view and not published, since a column's name begins with _"] : []),
  ];
  draft.notes.push(`${labelOf(node)}: ${differences.join('; ')}.`);
}

function raise(reason: string): never {
  throw new NotCarried(reason);
}
