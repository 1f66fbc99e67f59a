// A macro's calls are replaced by its body when the pipeline is compiled. So plans need no macros, an edit to one rebuilds
// just the tables that call it, and incremental refresh and lineage see all that a query does.
import { functionName, isAggregate, isSubquery, isWindow, ownCalls } from '../platform/duckdb/functions.js';
import type { Statements } from '../platform/duckdb/session.js';
import {
  applyEdits,
  closingBracket,
  nameSpan,
  splitTokens,
  startOf,
  textOf,
  tokensOf,
  unquoted,
  type Span,
  type Token,
} from '../platform/duckdb/sql-text.js';
import { findAll, type TreeNode } from '../platform/duckdb/syntax-tree.js';
import { identifier, literal } from '../platform/support/sql.js';
import { suggestion } from '../platform/support/text.js';
import { namesOf } from './lookup.js';
import { parseQuery, type Query } from './query.js';
import type { UserFile } from './user-file.js';

export const MACROS_FILE = 'macros.sql';

type Scalar = string | number | boolean;
export type Variables = Record<string, Scalar | Scalar[]>;

interface Parameter {
  name: string;
  type?: string;
  default?: string;
}

/** A place in a macro's body where a parameter stands. */
interface Slot extends Span {
  parameter: string;
  /** It is the whole of `query_table(parameter)`. */
  isTable: boolean;
  isInSubquery: boolean;
}

interface Macro {
  isTable: boolean;
  parameters: Parameter[];
  /** A SELECT, which for a scalar macro has its expression alone. */
  sql: string;
  slots: Slot[];
  /** The variables of its lambdas, which would hide the caller's columns of those names. */
  lambdaVariables: string[];
  aggregates: boolean;
}

const SELECT = 'select ';
const HEAD = /^create (?:or replace )?(?:temp(?:orary)? )?(?:macro|function) (?:if not exists )?(?=[^ ]+ \()/;

const firstName = (node: TreeNode): string => node.column_names?.[0]?.toLowerCase() ?? '';
const isBareColumn = (node: TreeNode): boolean => node.column_names?.length === 1;
const isAssignment = ({ text }: Token): boolean => text === ':=' || text === '=>';

/** The call that begins at `start`: its arguments, and where it ends. */
function callAt(sql: string, start: number): Span & { args: Token[][] } {
  const tokens = tokensOf(sql, start);
  const closing = closingBracket(tokens, 1);
  return { start, end: tokens[closing]!.end, args: splitTokens(tokens.slice(2, closing), ',') };
}

function parameterOf([name, ...rest]: Token[]): Parameter {
  const assignment = rest.findIndex(isAssignment);
  return {
    name: unquoted(name!.text).toLowerCase(),
    type: textOf(assignment < 0 ? rest : rest.slice(0, assignment)) || undefined,
    default: assignment < 0 ? undefined : textOf(rest.slice(assignment + 1)),
  };
}

function analyseBody(
  { sql, tree }: Query,
  parameters: Parameter[],
): Pick<Macro, 'slots' | 'lambdaVariables' | 'aggregates'> {
  const isParameter = (node: TreeNode): boolean => namesOf(parameters).includes(firstName(node));
  const isTableSlot = (node: TreeNode): boolean =>
    functionName(node.function ?? {}) === 'query_table' && isParameter(node.function!.children![0] ?? {});
  const tables = findAll(tree, isTableSlot).map((node): Slot => {
    const parameter = firstName(node.function!.children![0]!);
    return { ...callAt(sql, startOf(sql, node)), parameter, isTable: true, isInSubquery: false };
  });
  const inSubqueries = findAll(tree, isSubquery).flatMap(({ subquery }) => findAll(subquery, isParameter));
  const values = findAll(tree, isParameter, isTableSlot).map((node): Slot => {
    const isInSubquery = inSubqueries.includes(node);
    return { ...nameSpan(sql, node, 1), parameter: firstName(node), isTable: false, isInSubquery };
  });
  // `->` also reads JSON, and then has a parameter on its left.
  const lambdaVariables = findAll(tree, (node) => node.class === 'LAMBDA')
    .flatMap(({ lhs }) => findAll(lhs, (node) => isBareColumn(node) && !isParameter(node)))
    .map(firstName);
  const aggregates = ownCalls(tree, (node) => isAggregate(node) || isWindow(node)).length > 0;
  return { slots: [...tables, ...values], lambdaVariables, aggregates };
}

function variableSql(value: Scalar | Scalar[]): string {
  return Array.isArray(value) ? `array[${value.map(literal).join(', ')}]` : literal(value);
}

/** A variable that an expanded query still asks for. DuckDB would give null for it without a word. */
export function unsetVariable({ tree }: Query): string | undefined {
  return findAll(tree, (node) => functionName(node) === 'getvariable')
    .map(({ children }) => children?.[0]?.value?.value)
    .find((name): name is string => typeof name === 'string' && name !== 'logical_date');
}

/** The macros of a pipeline's `macros.sql`, and its variables. */
export class Macros {
  private readonly macros = new Map<string, Macro>();

  constructor(
    private readonly session: Statements,
    private readonly variables: Variables | undefined,
  ) {}

  get isEmpty(): boolean {
    return this.macros.size === 0 && !this.variables;
  }

  /** As in DuckDB, each macro may call those before it. */
  async read(file: UserFile): Promise<void> {
    const statements = splitTokens(tokensOf(file.text), ';');
    // It is then the query of a table named macros.
    if (/^(select|with|from|values|\()$/i.test(statements[0]?.[0]?.text ?? '')) return;
    for (const tokens of statements) {
      const line = file.lineAt(tokens[0]!.start);
      const head = HEAD.exec(tokens.map(({ text }) => text.toLowerCase()).join(' '))?.[0];
      const nameAt = (head?.split(' ').length ?? 1) - 1;
      const closing = closingBracket(tokens, nameAt + 1);
      if (!head || tokens[closing + 1]?.text.toLowerCase() !== 'as')
        throw file.errorAt(line, 'this file holds only macros, such as: create macro dollars(cents) as cents / 100;');
      const name = unquoted(tokens[nameAt]!.text).toLowerCase();
      const parameters = splitTokens(tokens.slice(nameAt + 2, closing), ',').map(parameterOf);
      const isTable = tokens[closing + 2]?.text.toLowerCase() === 'table';
      const body = tokens.slice(closing + (isTable ? 3 : 2));
      if (this.macros.has(name) || (!isTable && splitTokens(body, ',').length > 1))
        throw file.errorAt(line, `${name} has two definitions. Give each a name of its own.`);
      const parse = (text: string): Promise<Query> => parseQuery(this.session, file, text, [name]);
      const query = await parse(this.expand(await parse(isTable ? textOf(body) : SELECT + textOf(body))));
      this.macros.set(name, { isTable, parameters, sql: query.sql, ...analyseBody(query, parameters) });
    }
  }

  /** The query's text, with each macro's body in place of its calls, and each variable's value in place of `getvariable`. */
  expand(query: Query): string {
    const isVariable = (node: TreeNode): boolean =>
      this.variables !== undefined && functionName(node) === 'getvariable';
    const calls = findAll(query.tree, (node) => {
      const macro = this.macros.get(functionName(node.function ?? node));
      return macro ? macro.isTable === (node.type === 'TABLE_FUNCTION') && !isWindow(node) : isVariable(node);
    });
    // The parser repeats some expressions in the tree. From the last call back, no edit moves a call that is still to come.
    const byStart = new Map(calls.map((node) => [startOf(query.sql, node), node]));
    let { sql } = query;
    for (const [start, node] of [...byStart].sort(([a], [b]) => b - a)) {
      const name = functionName(node.function ?? node);
      const refuse = (problem: string): Error =>
        query.file.errorAt(query.optionPath ?? query.file.lineAt(startOf(query.sql, node)), problem);
      const call = unquoted(tokensOf(sql, start)[0]?.text ?? '').toLowerCase() === name && callAt(sql, start);
      if (!call || call.args.length !== (node.function ?? node).children?.length)
        throw refuse(`call ${name} by its name, with all its arguments in brackets after it.`);
      const replacement = isVariable(node) ? this.valueOf(node, refuse) : this.bodyOf(name, node, call.args, refuse);
      if (replacement) sql = applyEdits(sql, [{ ...call, replacement }]);
    }
    return sql;
  }

  private valueOf({ children: [child] = [] }: TreeNode, refuse: (problem: string) => Error): string | undefined {
    const name = child?.value?.value;
    if (name === 'logical_date') return undefined;
    if (typeof name !== 'string') throw refuse("give getvariable a name in quotes, as in getvariable('first_year').");
    if (Object.hasOwn(this.variables!, name)) return `(${variableSql(this.variables![name]!)})`;
    throw refuse(`there is no variable ${name}. ${suggestion(name, Object.keys(this.variables!))}`);
  }

  private bodyOf(name: string, node: TreeNode, args: Token[][], refuse: (problem: string) => Error): string {
    const { isTable, parameters, sql, slots, lambdaVariables, aggregates } = this.macros.get(name)!;
    const misuse = (problem: string): Error => refuse(`${name}(${namesOf(parameters).join(', ')}) ${problem}`);
    const given = new Map<string, { text: string; hasBareColumn: boolean }>();
    for (const [position, tokens] of args.entries()) {
      const isNamed = tokens[1] !== undefined && isAssignment(tokens[1]);
      const parameter = isNamed ? unquoted(tokens[0]!.text).toLowerCase() : parameters[position]?.name;
      if (!parameter || !namesOf(parameters).includes(parameter) || given.has(parameter))
        throw misuse(`cannot take the argument ${textOf(tokens)}.`);
      const columns = findAll((node.function ?? node).children![position], isBareColumn).map(firstName);
      const hidden = columns.find((column) => lambdaVariables.includes(column));
      if (hidden) throw misuse(`has a lambda variable ${hidden}, so the column ${hidden} needs its table's name.`);
      given.set(parameter, { text: textOf(isNamed ? tokens.slice(2) : tokens), hasBareColumn: columns.length > 0 });
    }
    const valueOf = (parameter: string): string => {
      const declared = parameters.find((each) => each.name === parameter)!;
      const text = given.get(parameter)?.text ?? declared.default;
      if (text === undefined) throw misuse(`needs an argument for ${parameter}.`);
      return declared.type ? `cast(${text} as ${declared.type})` : text;
    };
    namesOf(parameters).forEach(valueOf);

    // Inside the body's own query, a column of the caller's would be taken for that query's column of the same name.
    const atRisk = slots.filter(
      (slot) => !slot.isTable && (isTable || slot.isInSubquery) && given.get(slot.parameter)?.hasBareColumn,
    );
    if (atRisk[0] && (isTable || aggregates))
      throw misuse(
        `reads a table, so the columns in its argument ${valueOf(atRisk[0].parameter)} need their table's name.`,
      );
    const outside = [...new Set(atRisk.map(({ parameter }) => parameter))];
    const aliasOf = (parameter: string): string => identifier(`_${name}_${parameter}`);
    const filled = slots.map((slot) => {
      const value = outside.includes(slot.parameter) ? aliasOf(slot.parameter) : valueOf(slot.parameter);
      return { ...slot, replacement: slot.isTable ? unquoted(value) : `(${value})` };
    });
    const body = applyEdits(sql, filled);
    if (isTable) return node.alias ? `(${body})` : `(${body}) as ${identifier(name)}`;
    const values = outside.map((parameter) => `${valueOf(parameter)} as ${aliasOf(parameter)}`);
    return values.length > 0
      ? `(${body} from (select ${values.join(', ')}) _arguments)`
      : `(${body.slice(SELECT.length)})`;
  }
}
