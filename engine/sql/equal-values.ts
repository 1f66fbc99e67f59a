// Some values are equal and yet can be told apart: one day and 24 hours, or 0.0 and -0.0. A group of them shows whichever
// DuckDB meets first, so a second run need not give what the first one stored.
import { functionName, isWindow } from '../platform/duckdb/functions.js';
import { findAll, type TreeNode } from '../platform/duckdb/syntax-tree.js';

/** Equal values of such a type may look different. */
export const hasSpellings = (type: string): boolean => /\b(INTERVAL|VARIANT)\b/.test(type);
export const hasSignedZero = (type: string): boolean => /\b(FLOAT|DOUBLE)\b/.test(type);

/** Values of such a type come back from the lake in the same order, and but for the sign of a zero as they were. */
export const isScalar = (type: string): boolean =>
  /^(BOOLEAN|U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|DECIMAL\(\d+,\d+\)|FLOAT|DOUBLE|VARCHAR|UUID|DATE|TIME|TIMESTAMP( WITH TIME ZONE)?)$/.test(
    type,
  );

export const ANY_SPELLING = 'it may keep any of equal intervals, such as one day and 24 hours';

/** They give equal results for 0.0 and -0.0. */
const IGNORE_SIGN = new Set(
  `+ - * abs avg ceil ceiling cos count exp first_value floor greatest lag last_value lead least ln list_value log max median
  min nullif radians round row sin sqrt struct_pack sum trunc`.split(/\s+/),
);
const NUMBER = /^(BOOLEAN|U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|DECIMAL|FLOAT|DOUBLE)$/;

function revealedArguments(node: TreeNode): unknown {
  if (node.class === 'CAST') return NUMBER.test(node.cast_type!.id) ? undefined : node.child;
  if (node.class !== 'FUNCTION' && !isWindow(node)) return undefined;
  if (functionName(node) === '/') return node.children![1];
  return IGNORE_SIGN.has(functionName(node)) ? undefined : node.children;
}

/** Whether `tree` may give another result where an expression that passes `isZero` is -0.0 in the place of 0.0. */
export function showsSignOfZero(tree: unknown, isZero: (node: TreeNode) => boolean): boolean {
  const reveals = (node: TreeNode): boolean => findAll(revealedArguments(node), isZero).length > 0;
  return findAll(tree, (node) => !isZero(node) && reveals(node), isZero).length > 0;
}
