import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type * as SheetJs from '@e965/xlsx';

/** Saves an xls, xlsb or ods workbook as xlsx. It blocks, so it is for a thread. */
export function convertWorkbook({ from, to }: { from: string; to: string }): object {
  // Only its CommonJS build comes with the code pages of Excel 95.
  const { read, write } = createRequire(import.meta.url)('@e965/xlsx') as typeof SheetJs;
  const book = read(readFileSync(from), { dense: true, cellNF: true, cellFormula: false, cellText: false });
  writeFileSync(to, write(book, { type: 'buffer', bookType: 'xlsx', bookSST: true }) as Buffer);
  return {};
}
