// Compiled SQL is only as lasting as what its Jinja looked at.
import { groupBy } from '../../platform/support/collections.js';
import type { DbtNode, Manifest } from './manifest.js';

/** What Jinja used besides the project's text, each by the name that it has there. */
export interface JinjaInputs {
  /** The result of a query. */
  data?: string;
  clock?: string;
  /** Which tables dbt's database has, and their columns. */
  catalog?: string;
  environment?: string;
}

const CATALOG_CALLS = 'get_columns_in_relation|get_relation|get_missing_columns|get_column_schema_from_query';
const PURE_CALLS = 'dispatch|quote|quote_as_configured|type|escape_sql_string|external_root|warn_once';
const INPUTS: Record<keyof JinjaInputs, RegExp> = {
  data: new RegExp(String.raw`\b(run_query\b|statement(?=\s*\()|adapter\.(?!(${CATALOG_CALLS}|${PURE_CALLS})\b)\w+)`),
  clock: /\b(run_started_at|invocation_id)\b|\bmodules\.datetime(?=[^]*\.(now|utcnow|today)\s*\()/,
  catalog: new RegExp(String.raw`\b(${CATALOG_CALLS})\b`),
  environment: /\benv_var\b/,
};

/** A full refresh skips this branch. One with a condition inside is kept, which errs on the safe side. */
const INCREMENTAL_BRANCH =
  /\{%-?\s*if\s+is_incremental\(\)\s*-?%\}(?:(?!\{%-?\s*if\b)[^])*?(?=\{%-?\s*(?:else|elif|endif)\b)/g;

const tagsOf = (code: string): string =>
  (
    code
      .replace(/\{#[^]*?#\}/g, '')
      .replace(INCREMENTAL_BRANCH, '')
      .match(/\{\{[^]*?\}\}|\{%[^]*?%\}/g) ?? []
  ).join('\n');

/** `date_spine` queries the length of its range. That lasts if neither end has a subquery or the clock. */
function hasFixedSpines({ compiled_code: sql }: DbtNode): boolean {
  const ranges = [...(sql ?? '').matchAll(/all_periods as \(\s*select([^]*?)select \* from filtered/g)];
  const moves = /\b(select|now|today|ago|localtime\w*|\w*current_\w+|transaction_timestamp|getvariable)\b/i;
  return (
    ranges.length > 0 && !ranges.some(([, range]) => moves.test(range!.replace(/select \*\s+from all_periods/, '')))
  );
}

/** Gives a function that follows a node's Jinja through all the macros that it may call. */
export function jinjaReader({ macros = {} }: Manifest): (node: DbtNode) => JinjaInputs {
  const byName = groupBy(Object.values(macros), ({ name }) => name.replace(/^(default|duckdb)__/, ''));
  return (node) => {
    const passed = new Set(['is_incremental', 'set_sql_header', ...CATALOG_CALLS.split('|')]);
    if (hasFixedSpines(node)) passed.add('get_intervals_between');
    const found: JinjaInputs = {};
    const visit = (code: string, through?: string): void => {
      const tags = tagsOf(code);
      for (const [kind, pattern] of Object.entries(INPUTS)) {
        const used = pattern.exec(tags)?.[0];
        if (used) found[kind as keyof JinjaInputs] ??= through ? `${used}, through ${through},` : used;
      }
      for (const [, dispatched, called] of tags.matchAll(/dispatch\(\s*(?:\w+\s*=\s*)?['"](\w+)|(\w+)\s*\(/g)) {
        const name = (dispatched ?? called!).replace(/^(default|duckdb)__/, '');
        if (passed.has(name)) continue;
        passed.add(name);
        for (const macro of byName.get(name) ?? []) visit(macro.macro_sql, through ?? name);
      }
    };
    visit(`${node.raw_code ?? ''} ${JSON.stringify(node.test_metadata?.kwargs ?? '')}`);
    return found;
  };
}
