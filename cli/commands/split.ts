import { parse, resolve } from 'node:path';
import { splitFile } from '../../engine/parse/formats/split.js';
import { addDays, today } from '../../engine/platform/support/dates.js';
import { formatCount } from '../../engine/platform/support/text.js';
import { formatTable, note, print } from '../output/terminal.js';

export async function split(
  file: string,
  { parts, date, out }: { parts: number; date?: string; out?: string },
): Promise<void> {
  const folder = out ?? `${parse(file).name}-parts`;
  const written = await splitFile(resolve(file), { parts, firstDate: date ?? addDays(today(), 1 - parts), folder });
  print(
    formatTable(
      written.map((part) => [part.path, part.date, formatCount(part.rows)]),
      ['file', 'date', 'rows'],
    ),
  );
  note('Run a part as its day with: headrace run PIPELINE FILE --date DATE');
}
