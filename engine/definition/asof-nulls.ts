// On more than a few rows, DuckDB 1.5's ASOF JOIN gives a row whose time is null the latest row of the other side. A null
// matches nothing in SQL, so the join is told that in so many words.
import type { Statements } from '../platform/duckdb/session.js';
import { applyEdits, closingBracket, startOf, tokensOf, type Edit, type Token } from '../platform/duckdb/sql-text.js';
import {
  conjuncts,
  findAll,
  parseTree,
  writeExpression,
  type Expression,
  type TreeNode,
} from '../platform/duckdb/syntax-tree.js';
import { literal } from '../platform/support/sql.js';
import type { Query } from './query.js';

const isAsof = ({ ref_type: kind, join_type: type }: TreeNode): boolean =>
  kind === 'ASOF' && (type === 'INNER' || type === 'LEFT');
const isInequality = ({ type }: Expression): boolean => /^COMPARE_(GREATER|LESS)THAN/.test(type);
const insertion = (at: number, text: string): Edit => ({ start: at, end: at, replacement: ` ${text} ` });

/** The inequalities that the ASOF joins of a tree require. */
const inequalitiesOf = (tree: unknown): Expression[] =>
  findAll(tree, isAsof).flatMap(({ condition }) => conjuncts(condition).filter(isInequality));

/** For each ASOF join, in the order of the text: the index of its ON or USING, and whether it keeps unmatched rows. */
function joinsOf(tokens: Token[]): { at: number; isLeft: boolean }[] {
  const words = tokens.map(({ text }) => text.toLowerCase());
  return [...words.keys()]
    .filter((at) => /^asof (inner |left (outer )?)?join\b/.test(words.slice(at, at + 4).join(' ')))
    .map((first) => {
      let at = first;
      while (words[at] !== 'on' && words[at] !== 'using') at = words[at] === '(' ? closingBracket(tokens, at) : at + 1;
      return { at, isLeft: words[first + 1] === 'left' };
    });
}

/** USING takes no further condition, so rows are tested after the join. That is too late to leave them unmatched. */
function afterUsing(tokens: Token[], at: number, isLeft: boolean): Edit {
  const closing = closingBracket(tokens, at + 1);
  const time = tokens[closing - 1]!.text;
  const problem = literal(
    `an ASOF LEFT JOIN with USING has a row whose ${time} is null. Write the join with ON instead.`,
  );
  const test = isLeft ? `if(${time} is null, error(${problem}), true)` : `${time} is not null`;
  return insertion(tokens[closing]!.end, `semi join (select 1 as _asof) on ${test}`);
}

/** The SQL of a query, in which no ASOF join matches a null. */
export async function withoutNullMatches(session: Statements, { sql, tree }: Query): Promise<string> {
  if (findAll(tree, isAsof).length === 0) return sql;
  const starts = inequalitiesOf(tree).map((node) => startOf(sql, node));
  const inequalities = inequalitiesOf(await parseTree(session, sql));
  const tokens = tokensOf(sql);
  const edits: Edit[] = [];
  for (const { at, isLeft } of joinsOf(tokens)) {
    const { text, end } = tokens[at]!;
    if (text.toLowerCase() === 'using') {
      edits.push(afterUsing(tokens, at, isLeft));
      continue;
    }
    const own = inequalities[starts.indexOf(Math.min(...starts.filter((start) => start >= end)))];
    for (const side of own ? [own.left!, own.right!] : [])
      edits.push(insertion(end, `(${await writeExpression(session, side)}) is not null and`));
  }
  return applyEdits(sql, edits);
}
