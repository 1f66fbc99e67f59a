import { identifier, identifiers, literal, parenthesised } from '../platform/support/sql.js';
import { formatCount } from '../platform/support/text.js';
import type { CheckedCheck, CheckPlan, Reference } from './check.js';
import type { Compilation } from './compilation.js';
import type { TableGraph } from './compile-graph.js';
import { parseInlineQuery } from './inline-query.js';
import { describe } from './query.js';
import type { CheckedPipeline } from './schema.js';
import type { TablePlan } from './table.js';
import { copyName } from './upstream.js';

type Rule = Pick<CheckedCheck, 'expect' | 'query' | 'message'> & { references?: Reference };

const allFilled = (columns: string[]): string => columns.map((name) => `${identifier(name)} is not null`).join(' and ');

function referencesRule(table: string, references: Record<string, string>, refuse: (problem: string) => Error): Rule {
  const columns = Object.keys(references);
  const targets = Object.values(references).map((target) => target.split('.'));
  const [parent, other] = new Set(targets.map((parts) => identifier(...parts.slice(0, -1))));
  if (other)
    throw refuse('these columns must match one row together, so name one table. Give the other a check of its own.');
  const matches = columns.map(
    (name, at) => `${identifier('child', name)} = ${identifier('parent', targets[at]!.at(-1)!)}`,
  );
  return {
    query: `from (select ${identifiers(columns)} from ${identifier(table)} where ${allFilled(columns)}) child
      anti join ${parent} parent on ${matches.join(' and ')}`,
    message: `${columns.join(', ')} should be in ${Object.values(references).join(', ')}`,
    references: {
      table: copyName(targets[0]!.slice(0, -1).join('.')).toLowerCase(),
      columns: Object.fromEntries(columns.map((name, at) => [name, targets[at]!.at(-1)!])),
    },
  };
}

/** The condition or query that a check stands for, and what a breach means. */
function ruleOf(compilation: Compilation, optionPath: string[], table: TablePlan, check: CheckedCheck): Rule {
  const { notNull, unique, accepted, references, rows } = check;
  const from = identifier(table.name);
  compilation.requireColumns(optionPath, table.columns, notNull ?? unique ?? Object.keys(accepted ?? references ?? {}));
  if (notNull) return { expect: allFilled(notNull), message: `${notNull.join(', ')} should not be null` };
  if (unique) {
    const columns = identifiers(unique);
    return {
      query: `select ${columns} from ${from} where ${allFilled(unique)} group by ${columns} having count(*) > 1`,
      message: `${unique.join(', ')} should be unique`,
    };
  }
  if (accepted) {
    const lists = Object.entries(accepted).map(([name, values]) => [name, values.map(literal).join(', ')] as const);
    return {
      // As text, a value takes its column's type.
      expect: Object.entries(accepted)
        .map(([name, values]) => `${identifier(name)} in (${values.map((value) => literal(String(value))).join(', ')})`)
        .join(' and '),
      message: lists.map(([name, values]) => `${name} should be one of ${values}`).join(', and '),
    };
  }
  if (references) return referencesRule(table.name, references, (problem) => compilation.errorAt(optionPath, problem));
  if (!rows) return { expect: check.expect, query: check.query };
  const { min = 0, max } = rows;
  return {
    query: `select count(*) as row_count from ${from} having count(*) < ${min}${max === undefined ? '' : ` or count(*) > ${max}`}`,
    message: `it should have ${max === undefined ? `at least ${formatCount(min)}` : `from ${formatCount(min)} to ${formatCount(max)}`} rows`,
  };
}

export async function compileChecks(
  compilation: Compilation,
  definition: CheckedPipeline,
  graph: TableGraph,
): Promise<CheckPlan[]> {
  const checks: CheckPlan[] = [];
  for (const [tableName, { checks: declared }] of Object.entries(definition.tables)) {
    const table = graph.tables.find(({ name }) => name === tableName)!;
    for (const [name, check] of Object.entries(declared)) {
      const optionPath = ['tables', tableName, 'checks', name];
      const { expect, query = '', message: meaning, references } = ruleOf(compilation, optionPath, table, check);
      const add = (rule: CheckPlan['rule'], inputs: string[], outsideRead: string | undefined): void => {
        const message = check.message ?? meaning;
        const { otherwise } = check;
        checks.push({
          name,
          table: tableName,
          rule,
          inputs,
          ...(message && { message }),
          otherwise,
          ...(outsideRead && { outsideRead }),
        });
      };
      if (expect) {
        const sql = await compilation.condition(optionPath, tableName, expect);
        const { outsideRead } = await compilation.parse(
          compilation.definitionFile,
          `select ${parenthesised(sql)}`,
          optionPath,
        );
        const shown = check.notNull ?? (check.accepted && Object.keys(check.accepted));
        add({ expect: sql, ...(shown && { shown }) }, [tableName], outsideRead);
      } else {
        const linked = await graph.link(await parseInlineQuery(compilation, optionPath, query));
        await describe(compilation.session, linked);
        add({ query: linked.sql, ...(references && { references }) }, linked.reads, linked.outsideRead);
      }
    }
  }
  return checks;
}
