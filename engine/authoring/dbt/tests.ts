import type { TableCheckDefinition } from '../../definition/check.js';
import { parenthesised } from '../../platform/support/sql.js';
import { columnNamed, freeName, NotCarried, type Carried, type Draft } from './draft.js';
import { dependenciesOf, oneLine, type DbtNode } from './manifest.js';

const ANY_ROW = '!=0';
const compact = (text: string): string => text.replace(/\s/g, '').toLowerCase();

/** One of dbt's four own tests as a one-line check, with a name for it. Undefined if it needs its SQL. */
function oneLineCheck(node: DbtNode, host: Carried, tables: Carried[]): [string, TableCheckDefinition] | undefined {
  const { name, namespace, kwargs = {} } = node.test_metadata ?? {};
  const column = columnNamed(host.columns, kwargs.column_name);
  if (!column || namespace || node.config.where) return undefined;
  if (name === 'not_null') return [`${column}_not_null`, { notNull: [column] }];
  if (name === 'unique') return [`${column}_unique`, { unique: [column] }];
  const values = Array.isArray(kwargs.values) ? (kwargs.values as unknown[]) : [];
  // Unquoted, a text is SQL.
  const isValue = (value: unknown): value is string | number =>
    typeof value === 'number' || (typeof value === 'string' && kwargs.quote !== false && !value.includes("'"));
  if (name === 'accepted_values' && values.length > 0 && values.every(isValue))
    return [`${column}_accepted`, { accepted: { [column]: values } }];
  const parent = tables.find((table) => table !== host) ?? host;
  const field = name === 'relationships' && columnNamed(parent.columns, kwargs.field);
  return field && !field.includes('.')
    ? [`${column}_in_${parent.name}`, { references: { [column]: `${parent.name}.${field}` } }]
    : undefined;
}

/** A test becomes a check of the table that it is about, or for a singular one, of the last that it reads. */
export async function carryTest(draft: Draft, node: DbtNode, ported: string): Promise<void> {
  const {
    severity = 'error',
    fail_calc: measure = 'count(*)',
    warn_if: warnIf = ANY_ROW,
    error_if: errorIf = ANY_ROW,
  } = node.config;
  const tables = dependenciesOf(node).flatMap((id) => draft.carried.get(id) ?? []);
  const host = draft.carried.get(node.attached_node ?? '') ?? tables.at(-1);
  if (!host) throw new NotCarried('it reads no table of the project.');
  await draft.bind(node.original_file_path, ported);
  const checks = (draft.tables[host.name]!.checks ??= {});
  const add = (wanted: string, check: TableCheckDefinition, otherwise: 'warn' | 'fail'): void => {
    const name = freeName(wanted, (taken) => Object.hasOwn(checks, taken));
    checks[name] = {
      ...check,
      message: oneLine(node.description),
      otherwise: otherwise === 'warn' ? otherwise : undefined,
    };
  };

  const levels: ['warn' | 'fail', string][] = severity.toLowerCase() === 'warn' ? [] : [['fail', errorIf]];
  if (levels.length === 0 || compact(warnIf) !== compact(errorIf)) levels.push(['warn', warnIf]);
  for (const [otherwise, condition] of levels) {
    const isAnyRow = compact(measure) === 'count(*)' && [ANY_ROW, '>0'].includes(compact(condition));
    // Without `attached_node`, a test between two sources does not say which of them it is about.
    const simple = isAnyRow && (node.attached_node || tables.length === 1) && oneLineCheck(node, host, tables);
    if (simple) {
      add(...simple, otherwise);
      continue;
    }
    const fileOf = (name: string): string => `checks/${name}.check.sql`;
    const name = freeName(node.name, (taken) => draft.files.has(fileOf(taken)));
    const sql = isAnyRow
      ? ported
      : `from (select ${measure} as failures from ${parenthesised(ported)})\nwhere failures ${condition}`;
    draft.files.set(fileOf(name), `${sql}\n`);
    add(name, { query: fileOf(name) }, otherwise);
  }
}
