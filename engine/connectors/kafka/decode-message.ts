import { isUtf8 } from 'node:buffer';
import type { SourcePlan } from '../../definition/source.js';
import { matchHeaders } from '../../parse/layout/headers.js';
import { changeEventOf } from './debezium.js';
import type { Message } from './topic-reader.js';

/** A Schema Registry's serializers write a zero byte and the schema's id, in four bytes, before the value. */
const FRAME_BYTES = 5;
/** How Avro's container file and its single-object encoding begin. */
const AVRO = /^(4f626a01|c301)/;

/** Why a message is no row: a cause, and what to do about it. */
export const MESSAGE_FAULTS = {
  binary: ['Not a JSON object', 'The message is not one JSON object in UTF-8. Fix its producer, and send it again.'],
  framed: [
    'Avro or Protobuf',
    'The message is Avro or Protobuf from a Schema Registry, and a stream reads JSON only. Give its producer a JSON or JSON Schema serializer.',
  ],
  avro: ['Avro', 'The message is Avro, and a stream reads JSON only. Give its producer a JSON serializer.'],
  tombstone: [
    'A tombstone',
    "The message is a tombstone, which has no value, or a delete event. If such messages delete their keys, give the stream tombstones: 'delete'.",
  ],
  keyless: [
    'A tombstone without a readable key',
    "The tombstone's key does not hold the source's key. Write it as a JSON object or array, or as plain text for a key of one column.",
  ],
  truncate: [
    'A TRUNCATE',
    'The table was truncated, and its earlier rows are still here. Send a tombstone for each key that is gone, and empty the table with DELETE in future.',
  ],
  unavailable: [
    'A large value is unavailable',
    "The message has Debezium's placeholder for an unchanged large value, and no earlier row of its key has that value. Give the table REPLICA IDENTITY FULL, and update the row again.",
  ],
  sample: ['Generated sample data', 'The message is generated sample data, which never mixes with real rows.'],
} as const;

export interface DecodedMessage {
  /** What should be one JSON object. For a deletion, it holds the key's columns. */
  text: string;
  /** The row, where that is only a part of `text`. */
  row?: string;
  isDeletion?: boolean;
  fault?: keyof typeof MESSAGE_FAULTS;
}

const isText = (bytes: Buffer): boolean => isUtf8(bytes) && !bytes.includes(0);
const shown = (bytes: Buffer | null): string => bytes?.toString().replaceAll('\0', '\uFFFD') ?? '';

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function decodeBytes(bytes: Buffer): DecodedMessage {
  if (isText(bytes)) return { text: bytes.toString() };
  if (bytes[0] !== 0 || bytes.length <= FRAME_BYTES)
    return { text: shown(bytes), fault: AVRO.test(bytes.toString('hex', 0, 4)) ? 'avro' : 'binary' };
  const body = bytes.subarray(FRAME_BYTES);
  // Avro's bytes may all be printable, and a key of one small number even a digit.
  const isJson = isText(body) && /^(\{\s*"[^]*\}|\[[^]*\]|"[^]*")\s*$/.test(body.toString());
  return isJson ? { text: body.toString() } : { text: shown(bytes), fault: 'framed' };
}

/** A message's key as a JSON object of the source's key columns. `headrace produce` writes it as an array. */
function keyObject(text: string, { key, columns }: SourcePlan): string | undefined {
  const value = parsed(text);
  if (Array.isArray(value)) {
    // Read again with each number in quotes, since a long one would lose digits.
    const items = JSON.parse(
      text.replace(/"(?:[^"\\]|\\.)*"|(-?\d[\d.eE+-]*)/g, (token, number?: string) => (number ? `"${number}"` : token)),
    ) as unknown[];
    return items.length === key.length
      ? JSON.stringify(Object.fromEntries(key.map((name, at) => [name, items[at]])))
      : undefined;
  }
  if (typeof value === 'object' && value !== null) {
    const found = matchHeaders(columns, Object.keys(value));
    return key.every((name) => found.has(name)) ? text : undefined;
  }
  const isPlain = key.length === 1 && text !== '' && !/\p{Cc}/u.test(text);
  return isPlain ? JSON.stringify({ [key[0]!]: typeof value === 'string' ? value : text }) : undefined;
}

function decodeDeletion(key: Buffer | null, source: SourcePlan, deletesKeys: boolean): DecodedMessage {
  if (!deletesKeys) return { text: shown(key), fault: 'tombstone' };
  const decoded = key && decodeBytes(key);
  if (decoded?.fault === 'framed') return decoded;
  const text = decoded && !decoded.fault ? keyObject(decoded.text, source) : undefined;
  return text === undefined ? { text: shown(key), fault: 'keyless' } : { text, isDeletion: true };
}

export function decodeMessage({ key, value }: Message, source: SourcePlan, deletesKeys: boolean): DecodedMessage {
  if (value === null) return decodeDeletion(key, source, deletesKeys);
  const decoded = decodeBytes(value);
  const event = decoded.fault ? undefined : changeEventOf(decoded.text, source);
  if (!event) return decoded;
  if (event.operation === 'upsert') return { ...decoded, row: event.row };
  return event.operation === 'delete' ? decodeDeletion(key, source, deletesKeys) : { ...decoded, fault: 'truncate' };
}
