// Postgres takes four times as long to write a row as JSON as to write it for COPY. So it does the latter, and the bytes
// are turned here into the JSON that `row_to_json` would give. Serving 100 rows of 53 columns then takes 0.6 of the
// processor time, in the API and Postgres together.
import { postgresType } from '../definition/postgres-types.js';
import type { Column } from '../definition/table.js';
import { withOwnWorkspace, withPadding } from '../platform/kernels/workspace.js';
import { sum } from '../platform/support/collections.js';
import { identifier } from '../platform/support/sql.js';

/** kernels/json.ts knows each by its position here. */
const FORMS = ['text', 'number', 'boolean', 'timestamp', 'json'] as const;
type Form = (typeof FORMS)[number];

const CONTROLS: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };
/** The most that JSON takes for one byte, as in \u0001. */
const MAX_GROWTH = 6;
/** A longer page is written in parts, since the kernels' memory is never given back. */
const PART_BYTES = 1_000_000;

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

/** An array with an object for each line. Fields after those of `columns` are left out. */
export function jsonOfLines(columns: Column[], lines: Buffer[]): Buffer {
  const names = columns.map(({ name }, index) => `${index > 0 ? ',' : '{'}${JSON.stringify(name)}:`);
  const longest = lines.reduce((bytes, line) => Math.max(bytes, line.length), 0);
  const namesBytes = Buffer.byteLength(names.join(''));
  const sizes = [12 * columns.length, namesBytes, longest, PART_BYTES + MAX_GROWTH * longest + namesBytes];
  return withOwnWorkspace(sum(sizes.map(withPadding)), (workspace) => {
    const memory = Buffer.from(workspace.region.memory.buffer);
    const [layout, firstName, input, output] = sizes.map(
      (bytes) => workspace.take<Uint8Array>(Uint8Array, bytes).byteOffset,
    ) as [number, number, number, number];
    let end = firstName;
    new Uint32Array(memory.buffer, layout, 3 * columns.length).set(
      columns.flatMap((column, at) => [end, (end += memory.write(names[at]!, end)), FORMS.indexOf(formOf(column))]),
    );

    const parts: Buffer[] = [];
    end = output + memory.write('[', output);
    for (const [row, line] of lines.entries()) {
      memory.set(line, input);
      end = workspace.kernels.writeJsonFields(input, layout, columns.length, end) >>> 0;
      end += memory.write(row < lines.length - 1 ? '},' : '}', end);
      if (end - output < PART_BYTES) continue;
      parts.push(Buffer.from(memory.subarray(output, end)));
      end = output;
    }
    return Buffer.concat([...parts, memory.subarray(output, end + memory.write(']', end))]);
  });
}
