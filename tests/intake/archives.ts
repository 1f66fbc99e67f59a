import { crc32 } from 'node:zlib';

function packed(layout: [bytes: number, value: number][]): Buffer {
  return Buffer.concat(
    layout.map(([bytes, value]) => {
      const field = Buffer.alloc(bytes);
      field.writeUIntLE(value, 0, Math.min(bytes, 4));
      return field;
    }),
  );
}

/** A zip file with its members stored as they are. */
export function zipOf(members: Record<string, string | Buffer>): Buffer {
  const bodies: Buffer[] = [];
  const directory: Buffer[] = [];
  for (const [path, content] of Object.entries(members)) {
    const [name, data] = [Buffer.from(path), Buffer.from(content)];
    const offset = Buffer.concat(bodies).length;
    const common = packed([
      [2, 20],
      [8, 0],
      [4, crc32(data)],
      [4, data.length],
      [4, data.length],
      [4, name.length],
    ]);
    bodies.push(packed([[4, 0x04034b50]]), common, name, data);
    directory.push(
      packed([
        [4, 0x02014b50],
        [2, 20],
      ]),
      common,
      packed([
        [10, 0],
        [4, offset],
      ]),
      name,
    );
  }
  const [body, index, count] = [Buffer.concat(bodies), Buffer.concat(directory), Object.keys(members).length];
  const end = packed([
    [8, 0x06054b50],
    [2, count],
    [2, count],
    [4, index.length],
    [6, body.length],
  ]);
  return Buffer.concat([body, index, end]);
}

/** A cell is text, a number, a day number that is formatted as a date, or empty. */
type Cell = string | number | { day: number } | null;

export function workbookOf(sheets: Record<string, Cell[][]>, properties = ''): Buffer {
  const strings: string[] = [];
  const cellXml = (cell: Cell, reference: string): string => {
    if (cell === null) return '';
    if (typeof cell === 'string') return `<c r="${reference}" t="s"><v>${strings.push(cell) - 1}</v></c>`;
    return typeof cell === 'number'
      ? `<c r="${reference}"><v>${cell}</v></c>`
      : `<c r="${reference}" s="1"><v>${cell.day}</v></c>`;
  };
  const rowXml = (cells: Cell[], index: number): string =>
    `<row r="${index + 1}">${cells.map((cell, column) => cellXml(cell, `${'ABCDEFGH'[column]}${index + 1}`)).join('')}</row>`;
  const names = Object.keys(sheets);
  const each = (xml: (name: string, index: number) => string): string => names.map(xml).join('');
  return zipOf({
    ...Object.fromEntries(
      names.map((name, index) => [
        `xl/${index}.xml`,
        `<worksheet><sheetData>${sheets[name]!.map(rowXml).join('')}</sheetData></worksheet>`,
      ]),
    ),
    'xl/workbook.xml': `<workbook><workbookPr ${properties}/>${each((name, index) => `<sheet name="${name}" r:id="r${index}"/>`)}</workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${each((_, index) => `<Relationship Id="r${index}" Target="${index}.xml"/>`)}</Relationships>`,
    'xl/styles.xml': '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>',
    'xl/sharedStrings.xml': `<sst>${strings.map((text) => `<si><t>${text}</t></si>`).join('')}</sst>`,
  });
}
