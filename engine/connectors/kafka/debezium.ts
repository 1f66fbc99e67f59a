import type { SourcePlan } from '../../definition/source.js';
import { literal } from '../../platform/support/sql.js';

const PLACEHOLDER = Buffer.from('__debezium_unavailable_value');

/** What Debezium sends for a large value that an update left alone: as text, bytes, a UUID or an array of numbers. */
const PLACEHOLDER_FORMS = [
  ...(['utf8', 'base64', 'hex'] as const).map((encoding) => PLACEHOLDER.toString(encoding)),
  'b68a35a7-17ad-35b3-af2a-ae46edb4545a',
  [...PLACEHOLDER].map((byte) => `${byte}(?:\\.0)?`).join('[", ]+'),
].join('|');
const ANY_PLACEHOLDER = new RegExp(PLACEHOLDER_FORMS);

export const mayHavePlaceholder = (json: string): boolean => ANY_PLACEHOLDER.test(json);

/** SQL for whether a field is nothing but the placeholder: bare, in an array, or as the key and value of a map. */
export const isPlaceholderSql = (text: string): string =>
  `coalesce(regexp_full_match(${text}, ${literal(`(?:[\\[{" :]*(?:${PLACEHOLDER_FORMS})){1,2}[\\]}" ]*`)}), false)`;

const ENVELOPE_FIELDS = ['before', 'after', 'source', 'transaction', 'op', 'ts_ms', 'ts_us', 'ts_ns'];
const OPERATION = /"op"\s*:\s*"[crudt]"/;
const TOKENS = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}]/g;

export type ChangeEvent = { operation: 'upsert'; row: string } | { operation: 'delete' | 'truncate' };

/** The object under `after` as it is written, since `JSON.parse` would round its long numbers. */
function afterText(event: string): string {
  let [depth, start, previous] = [0, -1, ''];
  for (const { 0: token, index } of event.matchAll(TOKENS)) {
    if (token === '{' && ++depth === 2 && previous === '"after"') start = index;
    if (token === '}' && --depth === 1 && start >= 0) return event.slice(start, index + 1);
    previous = token;
  }
  return event;
}

/** What a message says, if it is in Debezium's envelope. A source that declares the envelope's own fields gets those. */
export function changeEventOf(text: string, { columns }: SourcePlan): ChangeEvent | undefined {
  if (!OPERATION.test(text) || columns.every(({ name }) => ENVELOPE_FIELDS.includes(name))) return undefined;
  let event: { op?: unknown; after?: unknown; source?: { connector?: unknown } };
  try {
    event = JSON.parse(text) as typeof event;
  } catch {
    return undefined;
  }
  if (typeof event.source?.connector !== 'string') return undefined;
  if (event.op === 'd') return { operation: 'delete' };
  if (event.op === 't') return { operation: 'truncate' };
  return event.after instanceof Object ? { operation: 'upsert', row: afterText(text) } : undefined;
}
