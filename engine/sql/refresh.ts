import type { TablePlan } from '../definition/table.js';
import type { RefreshCosts } from '../lake/state.js';
import { countRows, type Session } from '../platform/duckdb/session.js';
import type { Changes } from '../lake/changes.js';
import type { KeyFilter } from '../lake/key-filter.js';
import type { NewTotals } from '../lake/totals-table.js';
import { sum } from '../platform/support/collections.js';
import { identifiers, parenthesised } from '../platform/support/sql.js';
import { adjustedTotals, changedTotals, freshTotals, readBesideTotals, resultFromTotals } from './adjust-totals.js';
import type { Analysis, Beneath } from './analyse.js';
import { followBeneath, keepBeneath, signatureBeneath } from './beneath-limit.js';
import { chooseFilterColumns, replacement, shaped } from './by-key.js';
import { isFullQuicker, QUICKER } from './costs.js';
import { unionAll } from './differences.js';
import { keptColumns, packTotals, totalsSignature, unpackTotals } from './kept-totals.js';
import { noRowsOf, type InputChanges } from './narrowing.js';
import type { Relation } from './relation.js';
import { sessionScratch, type Scratch } from './scratch.js';
import {
  AGGREGATE_LABEL,
  byKeyLabel,
  followedInputs,
  fullRefreshLabel,
  LIMIT_LABEL,
  orReason,
  supposedChanges,
  totalsObstacle,
} from './strategy.js';
import type { Totals } from './totals.js';
import { groupColumns, touchedTotals } from './touched-totals.js';

/** Beyond this share of its inputs' rows in the change logs, running the whole query is cheaper. */
const MAX_CHANGED_SHARE = 0.3;

/** Totals pay only while each stands for this many rows. */
const MIN_ROWS_PER_TOTAL = 2;
/** Where a changed row makes no more than this many be read again, recomputing by key is as cheap as totals. */
const FEW_ROWS = 20;
/** Totals that were too many to keep are counted again when the inputs have grown by this factor. */
const RECOUNT_GROWTH = 2;

export interface RefreshRequest {
  /** Every input can be read in it by its bare name. */
  session: Session;
  table: Pick<TablePlan, 'columns' | 'key'>;
  sql: string;
  analyse(): Promise<Analysis>;
  /** The number of rows in each input. */
  sizes: Record<string, number>;
  /** With fewer rows than this in all inputs, the query runs whole. At zero, cost is never a reason for that. */
  smallRows: number;
  /** Shared by the tables that see their inputs as this one does. See `sessionScratch`. */
  probes?: Map<string, boolean>;
  /** The table as it was last written, if it can be built upon. */
  stored?: {
    rows: string;
    size: number;
    /** For each changed input, its changes. Undefined where they are not known. */
    changes: ReadonlyMap<string, Changes | undefined>;
    /** `rows` is absent if these totals were found too many to keep. */
    totals?: { signature: string; rows?: string; inputRows?: number };
    costs?: RefreshCosts;
  };
}

export interface Refresh {
  /** How the rows were computed, for the run's log. */
  strategy: string;
  /** With `keyFilter`, the rows in it. Without, all rows. Absent if the stored rows and totals stand. */
  rows?: string;
  keyFilter?: KeyFilter;
  /** The totals to store. Without any, none are kept. */
  totals?: NewTotals;
  /** How many changed rows of the inputs it has followed. Absent for a full refresh. */
  followedRows?: number;
}

interface Parts extends RefreshRequest {
  root: Relation;
  totals: Totals[];
  /** Set if the rows beneath a LIMIT are to be kept, in the place of totals. */
  beneath?: Beneath;
  scratch: Scratch;
}

const rowsOf = ({ sizes }: RefreshRequest, names = Object.keys(sizes)): number =>
  sum([...new Set(names)].map((name) => sizes[name] ?? 0));

const wholeQuery = ({ sql }: RefreshRequest, reason: string): Refresh => ({
  strategy: fullRefreshLabel(reason),
  rows: parenthesised(sql),
  followedRows: undefined,
});

const signatureOf = ({ totals, beneath }: Parts): string | undefined =>
  beneath ? signatureBeneath(beneath) : totals.length > 0 ? totalsSignature(totals) : undefined;

/** Notes that totals were too many to keep for inputs of `inputRows`. */
function unkept(parts: Parts, inputRows?: number): NewTotals | undefined {
  const signature = signatureOf(parts);
  return signature === undefined ? undefined : { signature, columns: [], inputRows };
}

/** Whether the same totals were found too many to keep, for inputs that have not grown much since. */
function areStillTooMany(parts: Parts): boolean {
  const { signature, rows, inputRows = 0 } = parts.stored?.totals ?? {};
  return signature === signatureOf(parts) && !rows && rowsOf(parts) <= RECOUNT_GROWTH * inputRows;
}

function fromTotals(
  { root, totals, table }: Parts,
  kept: Map<Totals, string>,
  strategy: string,
): Required<Pick<Refresh, 'strategy' | 'rows' | 'totals'>> {
  return {
    strategy,
    rows: shaped(table, resultFromTotals(root, kept)),
    totals: { signature: totalsSignature(totals), columns: keptColumns(totals), rows: packTotals(kept) },
  };
}

async function areWorthKeeping(parts: Parts, refresh: ReturnType<typeof fromTotals>): Promise<boolean> {
  const { root, table, session, smallRows } = parts;
  if (smallRows === 0) return true;
  const rowsPerTotal = rowsOf(parts) / (await countRows(session, refresh.totals.rows!));
  if (rowsPerTotal >= FEW_ROWS || rowsPerTotal < MIN_ROWS_PER_TOTAL) return rowsPerTotal >= FEW_ROWS;
  const keyFilter = await orReason(chooseFilterColumns(root, table, supposedChanges(root.reads)));
  if (typeof keyFilter === 'string') return true;
  if (keyFilter.length === 0) return false;
  // The columns to recompute by may be far fewer than those that the totals are grouped by.
  const values = `(select distinct ${identifiers(keyFilter.map((at) => table.columns[at]!.name))} from ${refresh.rows})`;
  return rowsOf(parts) > FEW_ROWS * (await countRows(session, values));
}

/** Computes all rows, by way of totals if the query has any, and keeps those unless they are too many. */
async function afresh(parts: Parts, reason: string): Promise<Refresh> {
  const { totals, beneath, scratch, smallRows } = parts;
  if (areStillTooMany(parts))
    return { ...wholeQuery(parts, reason), totals: unkept(parts, parts.stored?.totals?.inputRows) };
  if (beneath) {
    const kept = await keepBeneath({ ...parts, beneath }, smallRows > 0 ? rowsOf(parts) : Infinity);
    return { ...wholeQuery(parts, reason), totals: unkept(parts, rowsOf(parts)), ...kept };
  }
  if (totals.length === 0) return wholeQuery(parts, reason);
  const kept = new Map<Totals, string>();
  for (const each of totals) kept.set(each, await scratch.keep(`from ${freshTotals(each)}`));
  const refresh = fromTotals(parts, kept, fullRefreshLabel(reason));
  if (await areWorthKeeping(parts, refresh)) return refresh;
  return { ...refresh, totals: unkept(parts, rowsOf(parts)) };
}

async function byTotals(parts: Parts, stored: string, changes: InputChanges): Promise<Refresh> {
  const { root, table, totals, scratch, smallRows } = parts;
  const changed: string[] = [];
  for (const each of totals) changed.push(await scratch.keep(`from ${await changedTotals(each, changes, scratch)}`));
  const readsChanges = readBesideTotals(root, totals).some((name) => changes.has(name));
  if (!readsChanges && (await scratch.isEmpty(unionAll(changed.map((rows) => `(select 1 from ${rows} limit 1)`)))))
    return { strategy: AGGREGATE_LABEL };

  const [first] = totals as [Totals];
  const sidesOf = (part: number): { kept: string; changed: string } => ({
    kept: unpackTotals(stored, totals[part]!, part),
    changed: changed[part]!,
  });
  const columns = parts.stored!.size >= smallRows && groupColumns(root, table, first);
  if (columns) {
    const touched = await touchedTotals(first, columns, sidesOf(0), changes, scratch);
    const refresh = fromTotals(parts, new Map([[first, touched.rows]]), AGGREGATE_LABEL);
    return { ...refresh, keyFilter: touched.ofTable, totals: { ...refresh.totals, keyFilter: touched.ofStored } };
  }
  const adjusted = new Map<Totals, string>();
  for (const [part, each] of totals.entries())
    adjusted.set(each, await adjustedTotals(each, sidesOf(part), changes, scratch));
  return fromTotals(parts, adjusted, AGGREGATE_LABEL);
}

/** The changes to follow and their number of rows, or the reason that the whole query must run. */
async function followable(request: RefreshRequest): Promise<{ changes: InputChanges; changedRows: number } | string> {
  const { stored, session, smallRows } = request;
  if (!stored) return 'it is new, or defined anew';
  const changes = new Map<string, Changes>();
  let changedRows = 0;
  for (const [name, each] of stored.changes) {
    if (!each) return `${name} was rewritten whole`;
    const { rows, removed } = await session.one<{ rows: number; removed: number }>(
      `select count(*) as rows, count(*) filter (_sign = -1) as removed from ${each.all}`,
    );
    changes.set(name, removed > 0 ? each : { ...each, previous: noRowsOf(each.previous) });
    changedRows += rows;
  }
  const isMuch = smallRows > 0 && changedRows > MAX_CHANGED_SHARE * rowsOf(request);
  return isMuch ? 'much of its input changed' : { changes, changedRows };
}

async function fromKept(parts: Parts, kept: string, changes: InputChanges): Promise<Refresh | string> {
  const { totals, beneath } = parts;
  if (!beneath) return (await totalsObstacle(totals, changes)) ?? byTotals(parts, kept, changes);
  const followed = await orReason(followBeneath({ ...parts, beneath }, kept, changes));
  return typeof followed === 'string' ? followed : { strategy: LIMIT_LABEL, ...followed };
}

/** Follows `changes`, or gives the reason that the whole query must run. */
async function follow(parts: Parts, changes: InputChanges): Promise<Refresh | string> {
  const { root, table, beneath, scratch } = parts;
  const stored = parts.stored!;
  if (!root.reads.some((name) => changes.has(name))) return 'it reads none of the changed tables';
  const signature = signatureOf(parts);
  if (signature !== undefined) {
    if (stored.totals?.signature !== signature) return 'its totals are not kept yet';
    if (stored.totals.rows) return fromKept(parts, stored.totals.rows, changes);
    if (!areStillTooMany(parts)) return 'its inputs have grown, so totals may now pay';
    if (beneath) return 'too many rows are beneath its LIMIT';
  }
  const columns = await orReason(chooseFilterColumns(root, table, changes));
  if (typeof columns === 'string') return columns;
  const replaced = await replacement(root, table, columns, { changes, scratch, stored: stored.rows });
  return { strategy: byKeyLabel(table, columns), ...replaced, totals: unkept(parts, stored.totals?.inputRows) };
}

/** Chooses how to bring a table up to date, and works out its rows. It writes only temporary tables. */
export async function computeRefresh(request: RefreshRequest): Promise<Refresh> {
  const { session, stored, smallRows } = request;
  if (rowsOf(request) < smallRows) return wholeQuery(request, 'its inputs are small');
  const analysis = await request.analyse();
  if ('obstacle' in analysis) return wholeQuery(request, analysis.obstacle);
  const found = await followable(request);
  const changedRows = typeof found === 'string' ? undefined : found.changedRows;
  if (smallRows > 0 && isFullQuicker(stored?.costs, rowsOf(request), changedRows)) return wholeQuery(request, QUICKER);

  const { root } = analysis;
  // Totals save little if the query reads most of its rows beside them.
  const savesMost = rowsOf(request, readBesideTotals(root, analysis.totals)) * 2 <= rowsOf(request);
  const totals = savesMost ? analysis.totals : [];
  const keepsBeneath =
    analysis.beneath &&
    totals.length === 0 &&
    (await followedInputs({ ...analysis, totals }, request.table)).length > 0;
  const beneath = keepsBeneath ? analysis.beneath : undefined;
  const parts = { ...request, root, totals, beneath, scratch: sessionScratch(session, request.probes) };
  const followed = typeof found === 'string' ? found : await follow(parts, found.changes);
  return typeof followed === 'string' ? afresh(parts, followed) : { followedRows: changedRows, ...followed };
}
