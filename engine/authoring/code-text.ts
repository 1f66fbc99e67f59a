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

const LINE_LENGTH = 110;

/** A JSON value as TypeScript, on one line where that fits. `column` is where it begins. */
export function valueText(value: unknown, indent = 0, column = indent): string {
  if (typeof value === 'string') return quoted(value);
  if (typeof value !== 'object' || value === null) return String(value);
  const isList = Array.isArray(value);
  const items = Object.entries(value)
    .filter(([, item]) => item !== undefined)
    .map(([name, item]) => {
      const label = isList ? '' : `${property(name)}: `;
      return label + valueText(item, indent + 2, indent + 2 + label.length);
    });
  const line = isList ? `[${items.join(', ')}]` : items.length > 0 ? `{ ${items.join(', ')} }` : '{}';
  if (column + line.length <= LINE_LENGTH && !line.includes('\n')) return line;
  const body = lines(
    indent + 2,
    items.map((item) => `${item},`),
  );
  return `${isList ? '[' : '{'}\n${body}\n${' '.repeat(indent)}${isList ? ']' : '}'}`;
}
