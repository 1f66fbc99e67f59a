import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type * as SheetJs from '@e965/xlsx';

// Only its CommonJS build comes with the code pages of Excel 95.
const library = (): typeof SheetJs => createRequire(import.meta.url)('@e965/xlsx') as typeof SheetJs;

/** An ods file hides a sheet through its style, which the library does not read. */
function odsVisibility(bytes: Buffer): SheetJs.SheetProps[] {
  const zip = library().CFB as {
    read(bytes: Buffer, options: object): object;
    find(archive: object, path: string): { content: Uint8Array };
  };
  const xml = Buffer.from(zip.find(zip.read(bytes, { type: 'buffer' }), '/content.xml').content).toString('latin1');
  const styles = xml.matchAll(/style:name="([^"]+)"[^>]*>\s*<style:table-properties[^>]*table:display="false"/g);
  const hiding = [...styles].map(([, name]) => `table:style-name="${name}"`);
  return [...xml.matchAll(/<table:table\s[^>]*>/g)].map(([tag]) => ({
    Hidden: hiding.some((style) => tag.includes(style)) ? 1 : 0,
  }));
}

/** Saves an xls, xlsb or ods workbook as xlsx. It blocks, so it is for a thread. */
export function convertWorkbook({ from, to }: { from: string; to: string }): object {
  // The library prints remarks on number formats, and has no option against it.
  console.error = (): void => {};
  const bytes = readFileSync(from);
  const book = library().read(bytes, { dense: true, cellNF: true, cellFormula: false, cellText: false });
  if (book.bookType === 'ods') book.Workbook = { ...book.Workbook, Sheets: odsVisibility(bytes) };
  writeFileSync(to, library().write(book, { type: 'buffer', bookType: 'xlsx', bookSST: true }) as Buffer);
  return {};
}
