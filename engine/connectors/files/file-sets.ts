import { basename, dirname } from 'node:path/posix';
import type { SourcePlan } from '../../definition/source.js';
import { matchHeaders } from '../../parse/layout/headers.js';
import type { FileSet } from '../../parse/types.js';
import type { Input } from '../connector.js';

/** As Spark, DuckDB, Hive, Arrow and warehouses name the pieces of one export. */
const PART_NAME = /(^|[-_. ])(part|shard|chunk)[-_. ]?\d|^data(_\d+)+\.|^\d{6}_\d+(\.|$)|\d-of-\d/i;
const DATE_IN_NAME = /(?<!\d)(19|20)\d\d[-_.]?(0[1-9]|1[0-2])([-_.]?[0-3]\d)?(?!\d)/g;

/** The folder above those, such as `state=Ohio`, into which one snapshot is partitioned. */
function datasetFolder(folder: string, source: SourcePlan): string {
  const [, name] = /^([^=]+)=/.exec(basename(folder)) ?? [];
  const [column] = name ? matchHeaders(source.columns, [name]).keys() : [];
  // A partition by a column of `replaceBy` is a whole snapshot of its group.
  return column && !source.replaceBy?.includes(column) ? datasetFolder(dirname(folder), source) : folder;
}

/** The files with which a table may form one snapshot. `file` is its name within the input. */
export function fileSetOf({ origin, isListed }: Input, file: string, source: SourcePlan): FileSet | undefined {
  if (source.mode !== 'snapshot') return undefined;
  if (file.includes('/')) return { container: origin, label: '', isCertain: true };
  const container = datasetFolder(dirname(origin), source);
  const label =
    file
      .replace(/[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/gi, '')
      .match(DATE_IN_NAME)
      ?.join() ?? '';
  if (PART_NAME.test(file) || container !== dirname(origin)) return { container, label, isCertain: true };
  // Files that hold different groups, or have no keys to compare, would always pass for parts.
  const canBeTold = source.key.length > 0 && !source.replaceBy;
  return isListed && canBeTold ? { container, label, isCertain: false } : undefined;
}
