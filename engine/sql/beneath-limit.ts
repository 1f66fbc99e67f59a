// The rows beneath a query's LIMIT are stored in the place of totals, and follow changes as a table's rows do.
import type { TablePlan } from '../definition/table.js';
import { outside } from '../lake/key-filter.js';
import type { NewTotals } from '../lake/totals-table.js';
import { countRows, type Session } from '../platform/duckdb/session.js';
import { fingerprint } from '../platform/support/fingerprint.js';
import { identifier } from '../platform/support/sql.js';
import type { Beneath } from './analyse.js';
import { filterColumnsBeneath, replacement, shaped } from './by-key.js';
import { unionAll } from './differences.js';
import type { InputChanges } from './narrowing.js';
import { relationSql } from './relation.js';
import type { Scratch } from './scratch.js';

/** They are kept only while each stands for this many rows of the inputs, since the pick reads them all. */
const MIN_ROWS_PER_KEPT_ROW = 10;

interface Request {
  beneath: Beneath;
  table: Pick<TablePlan, 'columns' | 'key'>;
  session: Session;
  scratch: Scratch;
}

export const signatureBeneath = ({ root }: Beneath): string => fingerprint(relationSql(root, identifier));

function refreshOf(
  { beneath, table }: Request,
  rows: string,
  stored: Partial<NewTotals>,
): { rows: string; totals: NewTotals } {
  return {
    rows: shaped(table, beneath.pick(rows)),
    totals: { signature: signatureBeneath(beneath), columns: beneath.columns, ...stored },
  };
}

/** Computes and keeps all the rows. Undefined if they are too many for inputs of `inputRows`. */
export async function keepBeneath(
  request: Request,
  inputRows: number,
): Promise<ReturnType<typeof refreshOf> | undefined> {
  const { beneath, session, scratch } = request;
  const most = Math.floor(inputRows / MIN_ROWS_PER_KEPT_ROW);
  const limit = Number.isFinite(most) ? `limit ${most + 1}` : '';
  const rows = await scratch.keep(`from ${relationSql(beneath.root, identifier)} ${limit}`);
  return (await countRows(session, rows)) > most ? undefined : refreshOf(request, rows, { rows });
}

/** Replaces those of the `stored` rows that the changes touch. Throws `Unprovable` if they cannot be told. */
export async function followBeneath(
  request: Request,
  stored: string,
  changes: InputChanges,
): Promise<ReturnType<typeof refreshOf>> {
  const { beneath, scratch } = request;
  const columns = await filterColumnsBeneath(beneath, changes);
  const { rows, keyFilter } = await replacement(beneath.root, beneath, columns, { changes, scratch, stored });
  const incoming = await scratch.keep(`from ${rows}`);
  return refreshOf(request, unionAll([outside(stored, keyFilter), incoming]), { rows: incoming, keyFilter });
}
