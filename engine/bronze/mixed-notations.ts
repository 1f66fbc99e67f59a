// A source's column has one notation in all its batches: the first that it came in. See intake/notations.ts.
import { namesOf } from '../definition/lookup.js';
import type { SourcePlan } from '../definition/source.js';
import { firstSightings, mixesAmong, sightingsSql, type Sighting } from '../parse/values/notations.js';
import { fileColumns, rawTextSql } from '../parse/values/typed-rows.js';
import { sourceLocation } from '../parse/wording.js';
import { bronzeByParseSettings, type ParseGroup } from './bronze-rows.js';
import type { LedgerEntry } from '../lake/ledger.js';
import { lakeTable, QUARANTINE } from '../lake/names.js';
import type { PlacedSighting, SourceWatermark } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { groupBy } from '../platform/support/collections.js';
import { literal } from '../platform/support/sql.js';

const firstOfEach = (sightings: PlacedSighting[]): PlacedSighting[] =>
  [...groupBy(sightings, ({ advice }) => advice).values()].map((alike) => alike[0]!);

/** Finds the rows of a source that are written in another notation than those before them. */
export class NotationGuard {
  constructor(
    private readonly context: StepContext,
    private readonly source: SourcePlan,
    private readonly mark: SourceWatermark,
  ) {}

  /**
   * Gives the files among `added` that must be held, each with the reason. A log cannot be held, so its stray rows go to
   * quarantine. Only columns that have ever been `marked` with a sign are read, which for most sources is none.
   */
  async check(
    added: LedgerEntry[],
    marked: string[],
    stored: () => Promise<LedgerEntry[]>,
  ): Promise<Map<LedgerEntry, string>> {
    const { mark } = this;
    const columns = [...new Set([...(mark.notations?.columns ?? []), ...marked])];
    const held = new Map<LedgerEntry, string>();
    if (columns.length === 0 || added.length === 0) return held;
    const isKnown = mark.notations?.epoch === mark.epoch && mark.notations.columns.length === columns.length;
    let first = isKnown ? mark.notations!.first : firstOfEach(await this.sightings(await stored(), columns));
    const found = await this.sightings(added, columns);
    for (const entry of added) {
      const all = [...first, ...found.filter(({ batch }) => batch === entry.batch)];
      const mixes = mixesAmong(all, ({ place }) => place);
      if (mixes.length > 0 && !entry.is_log) held.set(entry, mixes.join('\n'));
      else first = firstOfEach(all);
      if (mixes.length > 0 && entry.is_log) await this.quarantineStrays(entry, first);
    }
    mark.notations = { epoch: mark.epoch, columns, first };
    return held;
  }

  /** Call it when a batch that passed `check` is held after all. */
  forget(): void {
    if (this.mark.notations) this.mark.notations.epoch = null;
  }

  /** After an edit, queries for the stored rows that belong in quarantine, with the columns that it has. */
  async storedStraysSql(entries: LedgerEntry[]): Promise<string[]> {
    const found = await this.sightings(entries, namesOf(this.source.columns));
    const columns = [...new Set(found.filter(({ isBare }) => !isBare).map(({ column }) => column))];
    const first = firstOfEach(found).filter(({ column }) => columns.includes(column));
    this.mark.notations = { epoch: this.mark.epoch, columns, first };
    return mixesAmong(found, () => '').length > 0 ? this.straysSql(entries, first) : [];
  }

  private sightingsSql({ reading, rows }: ParseGroup, columns: string[]): string | undefined {
    return sightingsSql(
      fileColumns(this.source, reading.columns).filter(({ plan }) => columns.includes(plan.name)),
      reading,
      rows,
    );
  }

  /** In the order of `entries`. */
  private async sightings(entries: LedgerEntry[], columns: string[]): Promise<PlacedSighting[]> {
    const found: Sighting[] = [];
    for (const group of bronzeByParseSettings(this.context.plan.name, this.source.name, entries))
      found.push(...(await firstSightings(this.context.session, this.sightingsSql(group, columns))));
    const byBatch = groupBy(found, ({ batch }) => batch);
    return entries.flatMap(({ batch, file }) =>
      (byBatch.get(batch) ?? []).map((each) => ({ ...each, place: sourceLocation(file, each.line) })),
    );
  }

  private straysSql(entries: LedgerEntry[], first: PlacedSighting[]): string[] {
    const usual = first.map(({ advice, notation, place }) => `(${[advice, notation, place].map(literal).join(', ')})`);
    return bronzeByParseSettings(this.context.plan.name, this.source.name, entries).flatMap((group) => {
      const sightings = this.sightingsSql(
        group,
        first.map(({ column }) => column),
      );
      if (!sightings) return [];
      return `select batch, line, 'value' as stage, min("column" || ' is not ' || usual) as cause,
          min("column" || ' is ' || notation || ', but was first ' || usual || ' (' || place || '). ' || advice) as reason, any_value(raw) as raw
        from (${sightings}) join (values ${usual.join(', ')}) firsts(advice, usual, place) using (advice)
        join (select _batch as batch, _line as line, ${rawTextSql(group.reading)} as raw from ${group.rows}) using (batch, line)
        where notation <> usual group by batch, line`;
    });
  }

  private async quarantineStrays(entry: LedgerEntry, first: PlacedSighting[]): Promise<void> {
    const quarantine = lakeTable(this.context.plan.name, QUARANTINE);
    const count = await this.context.session.run(
      `insert into ${quarantine} by name select *, ${literal(entry.file)} as file from (${this.straysSql([entry], first)[0]})
       where line not in (select line from ${quarantine} where batch = ${entry.batch})`,
    );
    entry.rows_accepted -= count;
    entry.rows_quarantined += count;
  }
}
