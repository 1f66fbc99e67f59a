/** A TypeScript string. The user's text reaches generated code only through here, or as a column's name. */
export function quoted(text: string): string {
  const escaped = JSON.stringify(text).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'");
  return `'${escaped}'`;
}

/** A name as the key of an object. */
export function property(name: string): string {
  return /^\p{ID_Start}\p{ID_Continue}*$/u.test(name) ? name : quoted(name);
}

export function list(names: string[]): string {
  return `[${names.map(quoted).join(', ')}]`;
}

export function lines(indent: number, items: (string | false | undefined)[]): string {
  return items
    .filter(Boolean)
    .map((item) => `${' '.repeat(indent)}${item}`)
    .join('\n');
}
