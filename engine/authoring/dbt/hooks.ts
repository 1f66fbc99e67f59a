// Hooks and `sql_header` are not carried over, so what they would have changed cannot be either.
import type { Session } from '../../platform/duckdb/session.js';
import { splitTokens, tokensOf, unquoted } from '../../platform/duckdb/sql-text.js';
import type { JinjaInputs } from './jinja.js';
import { labelOf, ownName, type DbtNode } from './manifest.js';
import type { SettingTest } from './profile.js';

/** Stands for a value that Jinja fills in when the hook runs. */
const UNKNOWN = 'jinja__value';
const NAME = String.raw`(?:\S+ \. )*(\S+)`;
const HARMLESS =
  /^(grant|revoke|analyze|vacuum|(force )?checkpoint|comment on|(force )?install|load|begin|commit|export database|select|attach|detach|create (unique )?index|drop index|alter table \S+( \. \S+)* add (constraint|primary key)|create schema|create (or replace )?(persistent )?secret|copy (\(.*\)|\S+( \. \S+)*) to)\b/;
const WRITE = new RegExp(
  `^(?:insert (?:or \\w+ )?into|update|delete from|merge into|truncate(?: table)?|copy|alter table(?!.* rename to )|(?:create(?: or replace)?(?: temp\\w*)?|drop) (?:table|view))(?: if(?: not)? exists)? ${NAME}`,
);
const MACRO = new RegExp(`^create(?: or replace)?(?: temp\\w*)? (?:macro|function)(?: if not exists)? ${NAME}`);
const SETTING = /^(?:set|pragma)(?: (global|session|local|variable))? (\w+) (?:=|to) (.+)/;
/** A plain SET of these ends with the model's connection. Many others outlast it, and reach later models. */
const SESSION_SETTING = /^(timezone|integer_division|ieee_floating_point_ops)$/;

export interface HookEffects {
  /** Why a node's rows would differ without the hooks. */
  changed: Map<DbtNode, string>;
  /** The hooks that could change any table. */
  problems: string[];
}

const asWord = (name: string): string => name.toLowerCase().replace(/\s/g, '_');

/** A hook's statements, in lower case with a space between tokens, and with the tables that its Jinja names. */
function statementsOf(hook: string, node: DbtNode): string[] {
  const sql = hook
    .replace(/\{#[^]*?#\}|\{\{\s*log\([^{}()]*\)\s*\}\}/g, '')
    .replace(/\{\{\s*this\s*\}\}/g, () => `"${ownName(node)}"`)
    .replace(/\{\{\s*(?:ref|source)\((?:[^(),]*,)?\s*['"](\w+)['"]\s*\)\s*\}\}/g, '$1')
    .replace(/\{\{\s*([\w.]+|(env_)?var\([^()]*\))\s*\}\}/g, UNKNOWN);
  if (/\{[{%]/.test(sql)) return [UNKNOWN];
  return splitTokens(tokensOf(sql.toLowerCase()), ';').map((tokens) =>
    tokens.map(({ text }) => (text.startsWith('"') ? asWord(unquoted(text)) : text)).join(' '),
  );
}

function hooksOf(node: DbtNode, jinja: JinjaInputs): [kind: string, sql: string][] {
  const { config, compiled_code: compiled, raw_code: raw = '' } = node;
  // A macro that runs its own statements compiles to nothing.
  if (node.resource_type === 'operation') return [['hook', jinja.data ? raw : (compiled ?? raw)]];
  return [
    ...(config.sql_header ? [['sql_header', config.sql_header] as [string, string]] : []),
    ...(['pre-hook', 'post-hook'] as const).flatMap((kind) =>
      (config[kind] ?? []).map(({ sql }): [string, string] => [kind, sql]),
    ),
  ];
}

export async function hookEffects(
  session: Session,
  nodes: DbtNode[],
  jinjaOf: (node: DbtNode) => JinjaInputs,
  isHarmless: SettingTest,
): Promise<HookEffects> {
  /** The nodes whose rows a statement can change. Undefined if that is not known. */
  const reach = async (statement: string, node: DbtNode): Promise<DbtNode[] | undefined> => {
    if (HARMLESS.test(statement)) return [];
    const [, scope, setting, value = ''] = SETTING.exec(statement) ?? [];
    if (setting) {
      if (scope !== 'variable' && isHarmless(setting, unquoted(value))) return [];
      const isOwn = scope ? scope !== 'global' : SESSION_SETTING.test(setting);
      return isOwn && node.resource_type !== 'operation' ? [node] : undefined;
    }
    // A model that calls a new macro, or reads a new table, does not bind, and is left out for that.
    const [table, macro] = [WRITE.exec(statement)?.[1], MACRO.exec(statement)?.[1]];
    if ((table ?? macro ?? UNKNOWN).includes(UNKNOWN)) return undefined;
    if (table) return nodes.filter((each) => [each.name, ownName(each)].some((name) => asWord(name) === table));
    const hidden = await session.all('select 1 from duckdb_functions() where function_name = $1', [macro!]);
    return hidden.length > 0 ? undefined : [];
  };

  const changed = new Map<DbtNode, string>();
  const problems = new Set<string>();
  for (const node of nodes) {
    for (const [kind, sql] of hooksOf(node, node.resource_type === 'operation' ? jinjaOf(node) : {})) {
      const hook = node.resource_type === 'operation' ? `the hook ${node.name}` : `the ${kind} of the ${labelOf(node)}`;
      for (const statement of statementsOf(sql, node)) {
        const reached = await reach(statement, node);
        if (!reached) problems.add(`${node.original_file_path}: ${hook}`);
        for (const each of reached ?? [])
          changed.set(each, `${hook} can change its values. Write that in a model's SQL.`);
      }
    }
  }
  return { changed, problems: [...problems] };
}
