/** A double keeps any 15 digits, so only a longer run of digits can be altered by one. */
const LONG_NUMBER = /\d[\d.]{15}/;
const TOKENS = /"(?:[^"\\]|\\.)*"|[[\]{}]|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?/g;

/**
 * Puts quotes around the long numbers that will become columns, since DuckDB reads a JSON number through a double.
 * Values that stay JSON text are left alone: those in arrays, and those in nested objects unless they are flattened.
 */
export function quoteLongNumbers(object: string, isFlattened = false): string {
  if (!LONG_NUMBER.test(object)) return object;
  let [objects, arrays] = [0, 0];
  return object.replace(TOKENS, (token) => {
    if (token === '{' || token === '}') objects += token === '{' ? 1 : -1;
    else if (token === '[' || token === ']') arrays += token === '[' ? 1 : -1;
    else if (token[0] !== '"' && token.length > 15 && arrays === 0 && (objects === 1 || isFlattened))
      return `"${token}"`;
    return token;
  });
}
