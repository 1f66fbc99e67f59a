import type { SourcePlan } from '../../definition/source.js';
import { fieldName } from '../../parse/table.js';
import { fileColumns, isGoneSql } from '../../parse/values/typed-rows.js';
import { bronzeByParseSettings } from '../../bronze/bronze-rows.js';
import { LOADED, readLedger } from '../../lake/ledger.js';
import type { StepContext } from '../../lake/step-context.js';
import { literal } from '../../platform/support/sql.js';

/**
 * Every row that the database has sent to bronze, as the text that it sent: `field_0` and so on in the declared order,
 * `_is_deleted`, and `_order`. Rows in quarantine count, so that they are not read again until they change.
 */
export async function sentRows({ session, plan }: StepContext, source: SourcePlan): Promise<string> {
  const condition = `source = ${literal(source.name)} and connector = 'database' and rows_read > 0 and ${LOADED}`;
  const groups = bronzeByParseSettings(plan.name, source.name, await readLedger(session, plan.name, condition));
  const selects = groups.map(({ reading, rows }) => {
    const present = fileColumns(source, reading.columns);
    const fields = source.columns.map(
      (column, index) =>
        `${present.find(({ plan }) => plan === column)?.raw ?? 'null::varchar'} as ${fieldName(index)}`,
    );
    return `select ${fields.join(', ')}, ${isGoneSql(reading)} as _is_deleted, (_batch << 36) + _line as _order from ${rows}`;
  });
  const nulls = source.columns.map((_, index) => `null::varchar as ${fieldName(index)}`);
  const none = `select ${nulls.join(', ')}, false as _is_deleted, 0::bigint as _order where false`;
  return `(${[...selects, none].join(' union all ')})`;
}
