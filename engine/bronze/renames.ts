// A source's batches are stored under one name at a time. The watermark of each former name says which (`movedTo`), so
// that a definition with the old name finds them again after a failed deployment or a revert.
import { namesOf } from '../definition/lookup.js';
import type { Plan } from '../definition/pipeline.js';
import { changeSchema } from '../lake/change-schema.js';
import { LOADED } from '../lake/ledger.js';
import { bronzeName, lakeTable, LEDGER, QUARANTINE } from '../lake/names.js';
import { editLedger, sourceWatermark, type LedgerState, type SourceWatermark } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { HeadraceError } from '../platform/support/errors.js';
import { literal } from '../platform/support/sql.js';
import { invalidateSource } from './batch-states.js';
import { versionsTable } from './version-log.js';

interface Rename {
  from: string;
  to: string;
}

const storedName = (ledger: LedgerState, name: string): string => sourceWatermark(ledger, name).movedTo ?? name;
const isDefined = (plan: Plan | undefined, name: string): boolean => namesOf(plan?.sources ?? []).includes(name);

/** The sources that have loaded batches, each with whether those have real rows. */
async function loadedSources({ session, plan }: StepContext): Promise<Map<string, boolean>> {
  const rows = await session.all<{ source: string; isReal: boolean }>(
    `select source, bool_or(state <> 'sample' and rows_accepted > 0) as "isReal"
     from ${lakeTable(plan.name, LEDGER)} where ${LOADED} group by source`,
  );
  return new Map(rows.map(({ source, isReal }) => [source, isReal]));
}

/** Where the plan's sources have their batches under another name. */
function renamesIn(plan: Plan, live: Plan | undefined, ledger: LedgerState): Rename[] {
  const renames = new Map<string, Rename>();
  for (const { name, renamedFrom } of plan.sources) {
    const { movedTo } = sourceWatermark(ledger, name);
    const from = movedTo ?? storedName(ledger, renamedFrom ?? name);
    // A source keeps its batches while it is defined, unless it got them from one that is still live.
    const isFree = !isDefined(plan, from) || (movedTo !== undefined && isDefined(live, name));
    if (isFree && sourceWatermark(ledger, from).position > 0 && !renames.has(from))
      renames.set(from, { from, to: name });
  }
  return [...renames.values()];
}

/** The watermark of a source that has lost its batches. Its counters go on, since tables may remember them. */
function emptied({ epoch, versions }: SourceWatermark): SourceWatermark {
  return { position: 0, epoch: epoch + 1, versions: versions && { ...versions, fingerprint: null } };
}

/** A connector's position is named after its source. Without `to`, it is forgotten. */
function movePositions(ledger: LedgerState, from: string, to?: string): void {
  const entries = Object.entries(ledger.positions ?? {}).flatMap(([name, position]): [string, unknown][] => {
    const [connector, source] = name.split(' ');
    return source !== from ? [[name, position]] : to ? [[`${connector} ${to}`, position]] : [];
  });
  ledger.positions = Object.fromEntries(entries);
}

async function removeSource({ session, plan }: StepContext, ledger: LedgerState, source: string): Promise<void> {
  const entries = `${lakeTable(plan.name, LEDGER)} where source = ${literal(source)}`;
  await session.run(`
    delete from ${lakeTable(plan.name, QUARANTINE)} where batch in (select batch from ${entries});
    delete from ${entries}`);
  await dropTables({ session, plan }, source);
  movePositions(ledger, source);
  ledger.sources[source] = emptied(sourceWatermark(ledger, source));
}

function dropTables({ session, plan }: Pick<StepContext, 'session' | 'plan'>, source: string): Promise<void> {
  const tables = [lakeTable(plan.name, bronzeName(source)), versionsTable(plan.name, source)];
  return changeSchema(session, tables.map((table) => `drop table if exists ${table}`).join(';'));
}

async function rename(context: StepContext, ledger: LedgerState, { from, to }: Rename): Promise<void> {
  const { session, plan } = context;
  await removeSource(context, ledger, to);
  // A copy, because a renamed table keeps its folder, and DuckLake would store the paths of new files as absolute ones.
  await changeSchema(
    session,
    `create table ${lakeTable(plan.name, bronzeName(to))} as from ${lakeTable(plan.name, bronzeName(from))}`,
  );
  await dropTables(context, from);
  await session.run(
    `update ${lakeTable(plan.name, LEDGER)} set source = ${literal(to)} where source = ${literal(from)}`,
  );
  movePositions(ledger, from, to);

  const [moved, replaced] = [sourceWatermark(ledger, from), sourceWatermark(ledger, to)];
  const revision = Math.max(moved.versions?.revision ?? 0, replaced.versions?.revision ?? 0);
  const versions = moved.versions ? { ...moved.versions, revision } : replaced.versions;
  ledger.sources[to] = { ...moved, epoch: Math.max(moved.epoch, replaced.epoch), versions };
  invalidateSource(ledger, to);
  ledger.sources[from] = { ...emptied(moved), movedTo: to };
  for (const mark of Object.values(ledger.sources)) if (mark.movedTo === from) mark.movedTo = to;
}

/** Erasures are in Postgres, outside the lake's commit. So they follow it, as often as it takes. */
async function moveErasures({ store, plan }: StepContext, { sources }: LedgerState): Promise<void> {
  for (const [name, { movedTo }] of Object.entries(sources).filter(([, mark]) => mark.movedTo)) {
    await store.database.query(
      `update headrace.erasures set source = $3 where pipeline = $1 and source = $2
         and hashes not in (select hashes from headrace.erasures where pipeline = $1 and source = $3)`,
      [plan.name, name, movedTo],
    );
  }
}

/** Whether `carryOverSources` has anything to look into, which on a usual day it has not. */
export function mayHaveRenames(plan: Plan, live: Plan | undefined, ledger: LedgerState): boolean {
  return (
    Object.values(ledger.sources).some(({ movedTo }) => movedTo) ||
    renamesIn(plan, live, ledger).length > 0 ||
    (live?.sources.some(({ name }) => !isDefined(plan, name)) ?? false)
  );
}

function vanishedError({ sources }: Plan, live: Plan | undefined, name: string): HeadraceError {
  const heir = sources.find(({ renamedFrom }) => renamedFrom === name);
  const added = sources.find((source) => !isDefined(live, source.name));
  const advice = heir
    ? `${heir.name} cannot take them over, since it has rows of its own.`
    : `If it was renamed, give ${added?.name ?? 'the new source'} renamedFrom: '${name}'.`;
  return new HeadraceError(
    `The source ${name} has rows, and is no longer defined. Nothing was changed. ${advice} To delete its rows, give --allow-deletes to run or revert.`,
  );
}

/**
 * Moves batches to the names that the plan has for their sources. Gives the stored names of the live sources that the plan
 * lacks, and refuses one that has real rows unless `allowDeletes`.
 */
export async function renameSources(
  context: StepContext,
  ledger: LedgerState,
  live: Plan | undefined,
  allowDeletes: boolean,
): Promise<string[]> {
  const { plan } = context;
  const loaded = await loadedSources(context);
  const renames = renamesIn(plan, live, ledger).filter(({ to }) => !loaded.has(to));
  const vanished = namesOf(live?.sources ?? []).flatMap((name) => {
    const stored = storedName(ledger, name);
    if (isDefined(plan, stored) || renames.some(({ from }) => from === stored)) return [];
    if (loaded.get(stored) && !allowDeletes) throw vanishedError(plan, live, name);
    return stored;
  });
  for (const each of renames) await rename(context, ledger, each);
  // A former name that is defined beside its successor is a new source.
  for (const { name } of plan.sources) delete sourceWatermark(ledger, name).movedTo;
  return vanished;
}

/** The same in a commit of its own, and with the erasures. */
export async function carryOverSources(context: StepContext, live?: Plan, allowDeletes = false): Promise<string[]> {
  const { ledger, vanished } = await editLedger(context, async (ledger) => ({
    ledger,
    vanished: await renameSources(context, ledger, live, allowDeletes),
  }));
  await moveErasures(context, ledger);
  return vanished;
}

/** Deletes all that the lake has of these sources. Their erasures stay. */
export function deleteSources(context: StepContext, sources: string[]): Promise<void> {
  return editLedger(context, async (ledger) => {
    for (const source of sources) await removeSource(context, ledger, source);
    for (const mark of Object.values(ledger.sources)) if (sources.includes(mark.movedTo ?? '')) delete mark.movedTo;
  });
}
