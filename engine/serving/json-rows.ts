// Postgres takes four times as long to write a row as JSON as to write it for COPY. So it does the latter, and the bytes
// are turned here into the JSON that `row_to_json` would give.
import { postgresType } from '../definition/postgres-types.js';
import type { Column } from '../definition/table.js';
import { identifier } from '../support/sql.js';

type Form = 'text' | 'number' | 'boolean' | 'timestamp' | 'json';

const code = (character: string): number => character.charCodeAt(0);
const [TAB, LINE_FEED, SPACE, QUOTE, COMMA, BACKSLASH] = [9, 10, 32, 34, 44, 92];
const [NULL_MARK, VERTICAL_TAB_MARK, TRUE_MARK, TIME_MARK, NINE] = [
  code('N'),
  code('v'),
  code('t'),
  code('T'),
  code('9'),
];
const CONTROLS: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };
const [NULL, TRUE, FALSE] = [Buffer.from('null'), Buffer.from('true'), Buffer.from('false')];
/** The most that JSON takes for one byte, as in \u0001. */
const MAX_GROWTH = 6;

function formOf({ type }: Column): Form {
  const stored = postgresType(type);
  if (stored === 'text' || stored === 'date') return 'text';
  if (stored === 'boolean') return 'boolean';
  if (stored === 'timestamp without time zone') return 'timestamp';
  return /^(smallint|integer|bigint|real|double precision|numeric(\(.*\))?)$/.test(stored) ? 'number' : 'json';
}

const unescaped = (field: string): string => field.replace(/\\(.)/g, (_, mark: string) => CONTROLS[mark] ?? mark);

/** The select list whose values `jsonOfLines` reads. The session's DateStyle must be ISO. */
export const jsonColumnsSql = (columns: Column[]): string[] =>
  columns.map((column) =>
    formOf(column) === 'json' ? `to_json(${identifier(column.name)})` : identifier(column.name),
  );

export const fieldsOf = (line: Buffer): (string | null)[] =>
  line
    .toString('utf8', 0, line.length - 1)
    .split('\t')
    .map((field) => (field === '\\N' ? null : unescaped(field)));

class JsonWriter {
  length = 0;

  constructor(readonly bytes: Buffer) {}

  /** For a few bytes, a loop is quicker than a call into the runtime. */
  put(source: Uint8Array, start = 0, end = source.length): void {
    const { bytes } = this;
    let { length } = this;
    for (let at = start; at < end; at++) bytes[length++] = source[at]!;
    this.length = length;
  }

  putByte(byte: number): void {
    this.bytes[this.length++] = byte;
  }

  putValue(form: Form, line: Buffer, start: number, end: number): void {
    if (line[start] === BACKSLASH && line[start + 1] === NULL_MARK) this.put(NULL);
    else if (form === 'boolean') this.put(line[start] === TRUE_MARK ? TRUE : FALSE);
    else if (form === 'json')
      this.length += this.bytes.write(unescaped(line.toString('utf8', start, end)), this.length);
    // NaN and Infinity are text in JSON.
    else if (form === 'number' && line[end - 1]! <= NINE) this.put(line, start, end);
    else this.putText(line, start, end, form === 'timestamp');
  }

  /** COPY's escapes are JSON's too, except for that of the vertical tab. */
  private putText(line: Buffer, start: number, end: number, lacksTimeMark: boolean): void {
    const { bytes } = this;
    let { length } = this;
    bytes[length++] = QUOTE;
    for (let at = start; at < end; at++) {
      let byte = line[at]!;
      if (byte === BACKSLASH && line[++at] === VERTICAL_TAB_MARK) byte = code('\v');
      if (byte < SPACE) {
        length += bytes.write(`\\u${byte.toString(16).padStart(4, '0')}`, length);
        continue;
      }
      if (byte === BACKSLASH || byte === QUOTE) bytes[length++] = BACKSLASH;
      const isTimeMark = lacksTimeMark && byte === SPACE;
      bytes[length++] = isTimeMark ? TIME_MARK : line[at]!;
      if (isTimeMark) lacksTimeMark = false;
    }
    bytes[length++] = QUOTE;
    this.length = length;
  }
}

/** Kept between pages, since a new buffer of this size costs more to get from the system than to fill. */
const scratch = Buffer.allocUnsafe(1_000_000);

/** An array with an object for each line. Fields after those of `columns` are left out. */
export function jsonOfLines(columns: Column[], lines: Buffer[]): Buffer {
  const forms = columns.map(formOf);
  const names = columns.map(({ name }, index) => Buffer.from(`${index > 0 ? ',' : '{'}${JSON.stringify(name)}:`));
  const namesBytes = names.reduce((bytes, name) => bytes + name.length, 2);
  const most = lines.reduce((bytes, line) => bytes + MAX_GROWTH * line.length + namesBytes, 2);
  const json = new JsonWriter(most <= scratch.length ? scratch : Buffer.allocUnsafe(most));
  json.putByte(code('['));
  for (const line of lines) {
    if (json.length > 1) json.putByte(COMMA);
    for (let column = 0, start = 0, end = 0; column < forms.length; column++, start = ++end) {
      while (line[end] !== TAB && line[end] !== LINE_FEED) end++;
      json.put(names[column]!);
      json.putValue(forms[column]!, line, start, end);
    }
    json.putByte(code('}'));
  }
  json.putByte(code(']'));
  return Buffer.from(json.bytes.subarray(0, json.length));
}
