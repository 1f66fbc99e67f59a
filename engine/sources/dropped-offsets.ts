import type { ColumnPlan, SourcePlan } from '../definition/source.js';
import { fileColumns } from '../intake/typed-rows.js';
import { listed } from '../intake/wording.js';
import { bronzeByReading } from '../lake/bronze-rows.js';
import type { LedgerEntry } from '../lake/ledger.js';
import type { SourceMark } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { literal } from '../support/sql.js';
import { filesText } from './deliveries.js';

/** The end of a time, such as `Z` or `+02:00`. */
const OFFSET = ':\\d\\d.*?(z|utc|gmt|[-+]\\d\\d(?::?\\d\\d)?)\\s*$';

function normalized(offset: string): string {
  if (/^[a-z]/.test(offset)) return '+00:00';
  return `${offset.slice(0, 3)}:${offset.slice(3).replace(':', '') || '00'}`;
}

/**
 * Warns when a timestamp that identifies rows has come with different offsets from UTC, in `added` or before. Once the
 * offset is dropped, the two 02:00 of a clock change are one key. Notes the offsets in `mark`.
 */
export async function droppedOffsetWarnings(
  { session, plan }: StepContext,
  source: SourcePlan,
  mark: SourceMark,
  added: LedgerEntry[],
): Promise<string[]> {
  const identifies = ({ name, type, offset }: ColumnPlan): boolean =>
    type === 'timestamp' &&
    offset === 'drop' &&
    (source.key.length > 0 ? source.key.includes(name) : source.mode === 'upsert');
  const warnings = new Map<string, string>();
  for (const { reading, rows, entries } of bronzeByReading(plan.name, source.name, added)) {
    for (const {
      plan: { name },
      raw,
    } of fileColumns(source, reading.columns).filter((column) => identifies(column.plan))) {
      const found = await session.all<{ text: string }>(
        `select distinct regexp_extract(lower(${raw}), ${literal(OFFSET)}, 1) as text from ${rows}`,
      );
      const own = found.filter(({ text }) => text).map(({ text }) => normalized(text));
      if (own.length === 0) continue;
      const all = [...new Set([...(mark.offsets?.[name] ?? []), ...own])].sort();
      mark.offsets = { ...mark.offsets, [name]: all };
      if (all.length === 1) continue;
      warnings.set(
        name,
        `${filesText(entries)}: ${name} identifies rows, and has come with different offsets from UTC (${listed(all)}). ` +
          `They are dropped, so two instants with the same clock time count as one row. To keep them apart, give ${name} the option offset: 'utc'.`,
      );
    }
  }
  return [...warnings.values()];
}
