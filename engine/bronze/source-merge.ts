import { basename } from 'node:path';
import { namesOf } from '../definition/lookup.js';
import { isReadFromBronze, type SourcePlan } from '../definition/source.js';
import type { StagedBatch } from '../parse/types.js';
import { withdrawBatches } from './batch-states.js';
import { bronzeByParseSettings } from './bronze-rows.js';
import { addBatchRows, entryFor, recordBatches, type Arrival } from './bronze.js';
import { IN_USE, readLedger, type LedgerEntry } from '../lake/ledger.js';
import { quarantineHeldRows } from './quarantine.js';
import { movePosition, readStates, sourceWatermark, type LedgerState, type SourceWatermark } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { keepsVersions } from './version-log.js';
import { sum } from '../platform/support/collections.js';
import { HeadraceError } from '../platform/support/errors.js';
import { literal } from '../platform/support/sql.js';
import { formatCount, plural } from '../platform/support/text.js';
import { publishedPosition } from './deferral.js';
import { filesText, snapshotsAmong } from './deliveries.js';
import { followEdit, returnsToLive } from './edits.js';
import type { MergeReport, MergeRequest } from './merge-report.js';
import { missingColumns, type MissingColumn } from './missing-columns.js';
import { NotationGuard } from './mixed-notations.js';
import { fullExportFinding, mayBeFullExport } from './revised-exports.js';
import { NO_CHANGES, type ChangeCounts, type RowChanges } from './row-changes.js';
import { countUpserts } from './upsert-changes.js';
import { VersionWriter, type PendingVersions } from './version-writer.js';

interface NewBatch {
  entry: LedgerEntry;
  staged: StagedBatch;
}

/** One source's share of a merge. It adds its counts, holds and warnings to `report`. */
export class SourceMerge {
  private readonly mark: SourceWatermark;
  private readonly log: VersionWriter | undefined;
  private readonly notations: NotationGuard;
  private readonly hadRealRows: boolean;
  private storedBefore: Promise<LedgerEntry[]> | undefined;
  private readonly loaded: LedgerEntry[] = [];

  constructor(
    private readonly context: StepContext,
    private readonly ledger: LedgerState,
    private readonly source: SourcePlan,
    private readonly request: MergeRequest,
    private readonly report: MergeReport,
  ) {
    this.mark = ledger.sources[source.name] = sourceWatermark(ledger, source.name);
    this.notations = new NotationGuard(context, source, this.mark);
    this.hadRealRows = ledger.holds === 'real';
    this.log = keepsVersions(source) ? new VersionWriter(context, source, this.mark) : undefined;
  }

  async run(allArrivals: Arrival[], allWithdrawn: LedgerEntry[]): Promise<void> {
    const { context, source, mark, log, report } = this;
    const arrivals = allArrivals.filter(({ staged }) => staged.source === source.name);
    const withdrawn = allWithdrawn.filter((entry) => entry.source === source.name);
    const rowsBeforeEdit = await this.rowsIfEdited();
    const isReturn = await returnsToLive(context, source, mark);
    report.warnings.push(...(await followEdit(context, source, mark, !isReturn)));
    if (!log && mark.versions?.fingerprint) await new VersionWriter(context, source, mark).drop();
    if (log && !log.isUpToDate) await log.reset(await this.stored());
    else if (log && withdrawn.length > 0) await this.write(await log.recompute(await this.stored()), []);
    if (isReturn && this.losesMostRows(rowsBeforeEdit)) await this.withdrawUnpublished();

    for (const arrival of arrivals) await addBatchRows(context, arrival);
    const batches = arrivals.map((arrival) => ({
      entry: entryFor(context, arrival, ++this.ledger.position),
      staged: arrival.staged,
    }));
    await this.checkFiles(batches);
    await this.checkNotations(batches.filter(({ entry }) => entry.state !== 'held'));
    if (source.mode === 'snapshot') await this.loadSnapshots(batches);
    else
      await this.loadRows(
        batches.filter(({ entry }) => entry.state !== 'held'),
        withdrawn,
      );
    this.checkEdit(rowsBeforeEdit, !isReturn);
    await this.record(batches);
  }

  /** The batches in use. The ledger is read only if they are needed, which on a usual day they are not. */
  private async stored(): Promise<LedgerEntry[]> {
    const { session, plan } = this.context;
    this.storedBefore ??= readLedger(session, plan.name, `source = ${literal(this.source.name)} and ${IN_USE}`);
    return [...(await this.storedBefore), ...this.loaded];
  }

  /** `reason` ends the sentence that quarantine shows for each row. */
  private async hold(entries: LedgerEntry[], message: string, reason: string): Promise<void> {
    for (const entry of entries.filter(({ state }) => state !== 'held')) {
      await quarantineHeldRows(this.context, entry, reason);
      Object.assign(entry, { state: 'held', rows_accepted: 0, rows_quarantined: entry.rows_read });
      this.report.held[entry.batch] = message;
      this.notations.forget();
    }
  }

  /** Holds the files that have too many rejects, and holds or warns of those that lack a column. */
  private async checkFiles(batches: NewBatch[]): Promise<void> {
    const { context, source } = this;
    for (const { entry, staged } of batches)
      if (staged.held)
        await this.hold([entry], staged.held, 'too many others in its file are not. Fix the file and send it again');
    const sound = (): LedgerEntry[] => batches.map(({ entry }) => entry).filter(({ state }) => state !== 'held');
    for (const files of bronzeByParseSettings(context.plan.name, source.name, sound())) {
      const findings = await missingColumns(context, source, files, async () => [
        ...(await this.stored()),
        ...sound().filter(({ position }) => position < files.entries[0]!.position),
      ]);
      const texts = findings.map(({ text }) => text);
      if (source.onMissingColumn === 'warn' || (await this.lackOnlyLabels(findings)))
        this.report.warnings.push(...texts);
      else {
        const advice = `It is held, and none of it was loaded. Declare the alias or restore the column, and send it again. If the column has gone for good, remove it from ${source.name}, or set onMissingColumn: 'warn'.`;
        await this.hold(
          files.entries,
          [...texts, advice].join('\n'),
          'its file lacks a column that earlier files filled',
        );
      }
    }
  }

  /** New rows are often sent without their label, to be scored. */
  private async lackOnlyLabels(findings: MissingColumn[]): Promise<boolean> {
    if (findings.length === 0) return true;
    if (findings.some(({ isHarmless }) => !isHarmless)) return false;
    const labels = (await this.request.labelColumns?.()) ?? [];
    return findings.every(({ name }) => labels.includes(`${this.source.name}.${name}`));
  }

  private async checkNotations(batches: NewBatch[]): Promise<void> {
    const added = batches.map(({ entry }) => entry);
    const marked = batches.flatMap(({ staged }) => staged.marked ?? []);
    for (const [entry, mixes] of await this.notations.check(added, marked, () => this.stored())) {
      const message = `${entry.file} is held, and none of it was loaded, because a column is ambiguous.\n${mixes}`;
      await this.hold([entry], message, `its file is ambiguous: ${mixes}`);
    }
  }

  /** A file that may be a full export is taken by itself, so that it can be held. */
  private async loadVersions(log: VersionWriter, entries: LedgerEntry[]): Promise<void> {
    const { context, source, mark } = this;
    for (const waiting = [...entries]; waiting.length > 0;) {
      const next = waiting.findIndex((entry) => mayBeFullExport(source, entry, mark.versions!.rows));
      const added = waiting.splice(0, next < 0 ? waiting.length : Math.max(1, next));
      const pending = await log.add(added, () => this.stored());
      const finding = next === 0 ? await fullExportFinding(context, source, added[0]!, mark.versions!.rows) : undefined;
      if (finding?.isHeld) {
        await this.hold(added, finding.message, 'its file looks like a revised export, and the source has no key');
        continue;
      }
      if (finding) this.report.warnings.push(finding.message);
      await this.write(pending, added);
      this.loaded.push(...added);
    }
  }

  private async loadRows(batches: NewBatch[], withdrawn: LedgerEntry[]): Promise<void> {
    const { context, source, mark, log } = this;
    const added = batches.map(({ entry }) => entry);
    const stored = (): Promise<LedgerEntry[]> => this.stored();
    const first = batches.length === 1 && (await log?.writeFirst(added[0]!, batches[0]!.staged));
    if (first) this.count(first, added);
    else if (log) return this.loadVersions(log, added);
    else if (this.request.countsChanges && added.length + withdrawn.length > 0) {
      const isKeyUnique = batches.length === 1 && batches[0]!.staged.isKeyUnique === true;
      this.count(await countUpserts(context, source, mark, { added, withdrawn, isKeyUnique, stored }), added);
    }
    this.loaded.push(...added);
  }

  private async loadSnapshots(batches: NewBatch[]): Promise<void> {
    if (batches.length === 0) return;
    const { context, source, request, report } = this;
    const { deliveries, warnings } = await snapshotsAmong(
      context,
      source,
      batches,
      request.refused ?? [],
      await this.stored(),
    );
    report.warnings.push(...warnings);
    for (const { parts, unreadable } of deliveries) {
      const bad = unreadable ?? parts.find(({ state }) => state === 'held')?.file;
      if (bad === undefined) await this.loadSnapshot(parts);
      else {
        const message = `The rest of the snapshot that ${basename(bad)} is part of is held too, since the rows of that file would be deleted. Send all its files again.`;
        await this.hold(parts, message, 'another file of its snapshot is not. Fix that, and send them all again');
      }
    }
  }

  private async loadSnapshot(parts: LedgerEntry[]): Promise<void> {
    const { source, mark } = this;
    const pending = await this.log!.add(parts, () => this.stored());
    const { deleted, inserted } = pending.counts;
    const { rows } = mark.versions!;
    // Without a key, a revised row is a deletion and an insertion, and nothing is lost.
    const lost = source.key.length > 0 ? deleted : deleted - inserted;
    if (lost * 2 > rows && !this.request.allowDeletes) {
      const message =
        `${filesText(parts)}: this snapshot would delete ${formatCount(deleted)} of the ${plural(rows, 'row')} of ${source.name}, so it is held, and none of it was loaded. ` +
        'If the export was cut short, send all of it; one in several files goes in a folder or an archive of its own. If the rows are really gone, send it again with --allow-deletes.';
      return this.hold(
        parts,
        message,
        'its snapshot would delete over half the rows. If that is right, send it again with --allow-deletes',
      );
    }
    await this.write(pending, parts);
    this.loaded.push(...parts);
    const unmatched = sum(parts.map((entry) => entry.rows_quarantined)) - pending.matchedRejects;
    if (unmatched > 0 && deleted > 0) {
      this.report.warnings.push(
        `${filesText(parts)} deleted ${plural(deleted, 'row')}, and has ${plural(unmatched, 'row')} in quarantine that no stored key could be found for. ` +
          'If those are among the deleted ones, correct the snapshot and send it again to bring them back.',
      );
    }
  }

  private async write(pending: PendingVersions, added: LedgerEntry[]): Promise<void> {
    await pending.write();
    this.count(pending.counts, added);
  }

  private count(counts: ChangeCounts, added: LedgerEntry[]): void {
    const { report } = this;
    for (const name of Object.keys(NO_CHANGES) as (keyof RowChanges)[]) report.changes[name] += counts[name];
    report.replacedRows += sum(added.map((entry) => entry.rows_accepted)) - counts.applied;
  }

  /** How many rows the source had under its earlier definition, if it is now read by other rules. */
  private async rowsIfEdited(): Promise<number | undefined> {
    const { context, source, mark } = this;
    if (mark.fingerprint === undefined || mark.fingerprint === source.fingerprint || isReadFromBronze(source))
      return undefined;
    if (!this.hadRealRows) return undefined;
    if (mark.versions?.fingerprint) return mark.versions.rows;
    const { tables } = await readStates(
      context,
      namesOf(context.plan.tables.filter((table) => table.source === source.name)),
    );
    return Object.values(tables).find((state) => state !== undefined)?.rows;
  }

  /** A change of mode reads old batches in a new way: taken as a snapshot, the last small file would delete the rest. */
  private losesMostRows(before = 0): boolean {
    return this.source.mode === 'snapshot' && this.mark.versions!.rows * 2 < before && !this.request.allowDeletes;
  }

  /** What a failed deployment loaded under another mode was never meant as a snapshot. */
  private async withdrawUnpublished(): Promise<void> {
    const { context, source, ledger, report } = this;
    const published = await publishedPosition(context.store.database, context.plan.name);
    const entries = (await this.stored()).filter(({ position }) => position > published);
    if (entries.length === 0) return;
    await withdrawBatches(
      context,
      ledger,
      entries.map(({ batch }) => batch),
    );
    this.storedBefore = undefined;
    await this.log!.reset(await this.stored());
    report.warnings.push(
      `Withdrew ${filesText(entries)}, loaded by a deployment that never went live: read as a snapshot, that would delete over half the rows of ${source.name}. Send it again with the edit.`,
    );
  }

  private checkEdit(before: number | undefined, isGuarded: boolean): void {
    const { name } = this.source;
    const after = this.mark.versions?.rows;
    if (!before || after === undefined || after === before) return;
    const finding = `As ${name} is now defined, it has ${plural(after, 'row')} where it had ${formatCount(before)}.`;
    if (!isGuarded || !this.losesMostRows(before)) return void this.report.warnings.push(finding);
    throw new HeadraceError(
      `${finding} Its stored batches are read as snapshots. Nothing was changed. Run again with a full export, or with --allow-deletes if that is right.`,
    );
  }

  private async record(batches: NewBatch[]): Promise<void> {
    const { ledger, mark, report } = this;
    await recordBatches(
      this.context,
      batches.map(({ entry }) => entry),
    );
    for (const { entry, staged } of batches) {
      report.rows.read += entry.rows_read;
      report.rows.accepted += entry.rows_accepted;
      report.rows.quarantined += entry.rows_quarantined;
      if (entry.state === 'held') continue;
      if (mark.position === 0 && staged.isKeyUnique)
        mark.unique = { batch: entry.batch, fingerprint: entry.source_fingerprint };
      mark.position = entry.position;
      if (staged.position) movePosition(ledger, staged.position);
      if (entry.rows_accepted > 0) ledger.holds = entry.state === 'sample' ? 'sample' : 'real';
    }
  }
}
