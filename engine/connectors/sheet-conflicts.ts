import type { SourcePlan } from '../definition/source.js';
import type { Session } from '../platform/duckdb/session.js';
import { keyDigestSql, rowDigestSql } from '../parse/row-digest.js';
import { typedRowsSql } from '../parse/values/typed-rows.js';
import type { StagedBatch } from '../parse/types.js';
import { sourceLocation } from '../parse/wording.js';
import { groupBy } from '../platform/support/collections.js';
import { HeadraceError } from '../platform/support/errors.js';

export interface StagedSheet {
  workbook: string;
  source: SourcePlan;
  batch: StagedBatch;
  /** Its rows, to put after `from`. */
  relation: string;
}

/** Refuses a workbook whose sheets have different rows for one key. They usually hold different measures in one layout. */
export async function requireSheetsToAgree(session: Session, sheets: StagedSheet[]): Promise<void> {
  for (const alike of groupBy(sheets, ({ workbook, source }) => `${workbook} ${source.name}`).values()) {
    const { source } = alike[0]!;
    if (alike.length < 2 || source.duplicates === 'last') continue;
    const rows = alike.map(
      ({ batch, relation }, sheet) =>
        `select {sheet: ${sheet}, line: _line} as place, ${keyDigestSql(source)} as id, ${rowDigestSql(source.columns)} as digest
         from (${typedRowsSql(source, batch.reading, relation)}) where _cause is null`,
    );
    const [conflict] = await session.all<{ places: { sheet: number; line: number }[] }>(
      `with rows as materialized (${rows.join(' union all ')})
       select [a.place, b.place] as places from rows a join rows b on a.id = b.id
       where a.place.sheet < b.place.sheet and a.digest <> b.digest order by 1 limit 1`,
    );
    if (!conflict) continue;
    const places = conflict.places.map(({ sheet, line }) => sourceLocation(alike[sheet]!.batch.file, line));
    throw new HeadraceError(
      `${places.join(' and ')} share a key and differ, so nothing of the workbook was loaded. If the sheets hold different things, ` +
        `give each a source of its own with read: { sheet }. If a later sheet replaces an earlier one, give ${source.name} duplicates: 'last'.`,
    );
  }
}
