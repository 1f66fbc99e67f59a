// Edits to a user's SQL are made in its text, at the places that its syntax tree gives. Writing the tree back would lose
// the lines that errors point at, and DuckDB does not write every tree as it read it.
import type { TreeNode } from './syntax-tree.js';

/** A part of a text. `end` is the first position after it. */
export interface Span {
  start: number;
  end: number;
}

export interface Token extends Span {
  text: string;
}

export interface Edit extends Span {
  replacement: string;
}

const TOKEN = new RegExp(
  [
    String.raw`--[^\n]*|/\*[^]*?\*/`,
    String.raw`[eE]'(?:[^'\\]|\\.|'')*'|'(?:[^']|'')*'|"(?:[^"]|"")*"|(\$\w*\$)[^]*?\1`,
    String.raw`[\w\P{ASCII}][\w$\P{ASCII}]*|:=|=>|\S`,
  ].join('|'),
  'gu',
);

/** The words, quoted texts and signs of some SQL from `start` on, without its comments. */
export function tokensOf(sql: string, start = 0): Token[] {
  return [...sql.slice(start).matchAll(TOKEN)]
    .filter(([text]) => !/^(--|\/\*)/.test(text))
    .map(({ 0: text, index }) => ({ text, start: start + index, end: start + index + text.length }));
}

/** The SQL of some tokens, on one line and without comments. */
export function textOf(tokens: Token[]): string {
  return tokens.map(({ text, start }, at) => (at > 0 && tokens[at - 1]!.end < start ? ` ${text}` : text)).join('');
}

export const unquoted = (text: string): string =>
  /^["']/.test(text) ? text.slice(1, -1).replaceAll(text[0]!.repeat(2), text[0]!) : text;

const depthChange = ({ text }: Token): number => Number('([{'.includes(text)) - Number(')]}'.includes(text));

/** Splits at each `separator` that is outside all brackets. Empty parts are left out. */
export function splitTokens(tokens: Token[], separator: string): Token[][] {
  const parts: Token[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    depth += depthChange(token);
    if (depth === 0 && token.text === separator) parts.push([]);
    else parts.at(-1)!.push(token);
  }
  return parts.filter((part) => part.length > 0);
}

/** The index of the bracket that closes the one at `opening`, or -1. */
export function closingBracket(tokens: Token[], opening: number): number {
  let depth = 0;
  return tokens.findIndex((token, at) => at >= opening && (depth += depthChange(token)) === 0);
}

/** Where a node of the tree of `sql` begins. DuckDB counts bytes. */
export function startOf(sql: string, node: TreeNode): number {
  return Buffer.from(sql).subarray(0, node.query_location).toString().length;
}

/** The first `parts` of the dotted name with which a node begins. */
export function nameSpan(sql: string, node: TreeNode, parts: number): Span {
  const start = startOf(sql, node);
  return { start, end: tokensOf(sql, start)[2 * parts - 2]!.end };
}

/** Makes edits that do not overlap. What follows each stays on its line. */
export function applyEdits(sql: string, edits: Edit[]): string {
  return edits
    .toSorted((a, b) => b.start - a.start)
    .reduce((text, { start, end, replacement }) => {
      const lineBreaks = text.slice(start, end).replace(/[^\n]/g, '');
      return text.slice(0, start) + replacement + lineBreaks + text.slice(end);
    }, sql);
}
