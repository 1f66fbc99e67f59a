import { isDeepStrictEqual } from 'node:util';
import { HeadraceError } from '../../platform/support/errors.js';
import { holdsSecret } from '../../platform/support/urls.js';
import { plainValues } from './plain-values.js';
import type { Calls } from './protocol.js';

/** Rows without a cursor are handed over together, at whichever comes first. */
const ROWS_AT_ONCE = 1000;
const GATHER_MS = 1000;
const MAX_CURSOR_LENGTH = 65_536;

function isBatch(value: unknown): value is { rows: unknown[]; cursor?: unknown } {
  const { rows, ...rest } = (value ?? {}) as Record<string, unknown>;
  return Array.isArray(rows) && Object.keys(rest).every((key) => key === 'cursor');
}

function checkCursor(cursor: unknown): void {
  const text = JSON.stringify(plainValues([cursor])[0]);
  if (!isDeepStrictEqual(JSON.parse(text), cursor))
    throw new HeadraceError(
      'the cursor is stored as JSON, and would come back changed. Turn a Date, a bigint or the like into text.',
    );
  if (text.length > MAX_CURSOR_LENGTH) throw new HeadraceError('the cursor is over 64 kB. Keep only a position in it.');
  if (holdsSecret(text))
    throw new HeadraceError('the cursor holds a secret, which would be stored. Leave that part out.');
}

/** Takes the next rows from a user's generator. */
export async function nextRows(generator: AsyncIterator<unknown>): Promise<Calls['extract']['output']> {
  const parts: unknown[][] = [];
  for (let count = 0, end = Date.now() + GATHER_MS; count < ROWS_AT_ONCE && Date.now() < end;) {
    const result = await generator.next();
    if (result.done) return { rows: parts.flat(), isDone: true };
    const { value } = result;
    const { rows, cursor } = isBatch(value)
      ? value
      : { rows: Array.isArray(value) ? value : [value], cursor: undefined };
    // They are copied at once, since the generator may go on to change them.
    parts.push(plainValues(rows));
    count += rows.length;
    if (cursor === undefined) continue;
    checkCursor(cursor);
    return { rows: parts.flat(), cursor, isDone: false };
  }
  return { rows: parts.flat(), isDone: false };
}
