import type { ComputeDefinition } from '../compute.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { plural } from '../../platform/support/text.js';
import { plainValues } from './plain-values.js';
import type { ComputedRow } from './protocol.js';

/** Calls a user's function on some rows. `describe` gives the message for an error that it returns. */
export async function computeRows(
  compute: ComputeDefinition,
  rows: object[],
  describe: (error: Error) => string,
): Promise<ComputedRow[]> {
  const count = rows.length;
  const results: unknown = await compute.run(rows);
  if (!Array.isArray(results) || results.length !== count) {
    const given = Array.isArray(results) ? plural(results.length, 'result') : 'no array';
    throw new HeadraceError(
      `run gave ${given} for ${plural(count, 'row')}. Return one result for each row, in their order.`,
    );
  }
  return (await Promise.all<unknown>(results)).map((result) => {
    if (result instanceof Error) return { error: describe(result) };
    if (typeof result !== 'object' || Array.isArray(result))
      throw new HeadraceError('each result of run must be an object with the declared columns, null or an Error.');
    return { values: plainValues([result ?? {}])[0] as Record<string, unknown>, isNull: result === null };
  });
}
