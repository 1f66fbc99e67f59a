import type { SourcePlan } from '../source.js';
import { isUserSqlError, withMemorySession } from '../../platform/duckdb/session.js';
import { HeadraceError, UsageError } from '../../platform/support/errors.js';
import { literal, parenthesised } from '../../platform/support/sql.js';
import { SAMPLE_COLUMN, SAMPLE_LABEL } from './label.js';

export interface SampleOptions {
  /** @default the number that the source declares */
  rows?: number;
  /** @default 1 */
  seed?: number;
}

/** Writes a source's generated sample as CSV, and gives its number of rows. The same seed gives the same file. */
export function writeSample(source: SourcePlan, path: string, { rows, seed = 1 }: SampleOptions = {}): Promise<number> {
  const { sample } = source;
  if (!sample)
    throw new UsageError(`The source ${source.name} has no sample generator. Give it one with the option sample.`);
  return withMemorySession(async (session) => {
    await session.run(`
      set variable seed = ${seed};
      set variable row_count = ${rows ?? sample.rows};
      create macro draw(item, purpose) as
        (md5_number_lower(getvariable('seed') || '/' || item || '/' || purpose) >> 11) / 9007199254740992;
      create macro pick(choices, chance) as choices[1 + floor(chance * len(choices))::bigint]`);
    const copying = session.run(
      `copy (select *, ${literal(SAMPLE_LABEL)} as ${SAMPLE_COLUMN} from ${parenthesised(sample.sql)}) to ${literal(path)} (format csv, header, use_tmp_file false)`,
    );
    return copying.catch((error: unknown) => {
      throw isUserSqlError(error)
        ? new HeadraceError(`The sample generator of ${source.name} failed: ${error.message}`)
        : error;
    });
  });
}
