import { isDateType, isNumberType, type SourcePlan } from '../../definition/source.js';
import { leniencyWarnings } from '../account.js';
import { canonicalMark, isCanonicalIn } from './canonical-values.js';
import { decideDateOrder, decideDecimalMark, type BatchRows } from './conventions.js';
import { preScan } from '../pre-scan.js';
import type { Table } from '../table.js';
import { fileColumns, rejectsRow, type FileColumn, type RowRules } from './typed-rows.js';
import { READING_VERSION, type ParseSettings, type ReadSettings } from '../types.js';

const isNumeric = ({ plan }: FileColumn): boolean => isNumberType(plan.type) || (plan.epoch ?? 'auto') !== 'auto';
const isDate = ({ plan }: FileColumn): boolean => isDateType(plan.type);

/**
 * Decides how a batch writes dates and numbers, and warns of the values that become null or are rounded. `mayReject`
 * says that some value may send its row to quarantine.
 */
export async function readValues(
  batchRows: BatchRows,
  source: RowRules & Pick<SourcePlan, 'dateOrder' | 'read'>,
  found: Pick<ParseSettings, 'columns' | 'canonical'>,
  { separator, conventions }: Pick<Table, 'separator' | 'conventions'>,
  settings: ReadSettings,
): Promise<{ reading: ParseSettings; mayReject: boolean; marked: string[]; warnings: string[] }> {
  const { columns } = found;
  const declared = fileColumns(source, columns);
  const { odd, faulty, marked } = await preScan(
    batchRows,
    declared.filter((column) => !isCanonicalIn(found, column)),
  );

  const numeric = separator === ';' || odd.some(isNumeric) ? declared.filter(isNumeric) : [];
  const given = conventions ?? {
    decimalMark: settings.decimalMark ?? source.read?.decimalMark,
    dateOrder: settings.dateOrder ?? source.read?.dateOrder,
  };
  const decimalMark = given.decimalMark ?? (await decideDecimalMark(batchRows, numeric, separator));
  const dates =
    conventions || given.dateOrder
      ? { order: given.dateOrder, warnings: [] }
      : await decideDateOrder(batchRows, odd.filter(isDate), source.dateOrder);
  // With a decimal comma, 1.234 is not what a cast makes of it.
  const canonical = declared.filter(
    (column) => isCanonicalIn(found, column) && (decimalMark === '.' || !isNumeric(column)),
  );
  const reading: ParseSettings = {
    version: READING_VERSION,
    columns,
    separator,
    decimalMark,
    ...(dates.order && { dateOrder: dates.order }),
    ...(conventions?.hasInfinity && { hasInfinity: true }),
    ...(canonical.length > 0 && { canonical: canonical.map(canonicalMark) }),
  };

  const doubtful = declared.filter(
    (column) => odd.includes(column) || faulty.includes(column) || (decimalMark === ',' && isNumeric(column)),
  );
  return {
    reading,
    mayReject: doubtful.some((column) => rejectsRow(column, {})),
    marked: marked.map(({ plan }) => plan.name),
    warnings: [...dates.warnings, ...(await leniencyWarnings(batchRows, doubtful, reading))],
  };
}
