import type { ColumnPlan } from '../../definition/source.js';
import type { ParseSettings } from '../types.js';

/** The columns that bronze adds to a file's own. */
const BOOKKEEPING = ['_batch', '_line', 'situation_date'];
const MAX_NAME_LENGTH = 56;

function withoutAccents(text: string): string {
  return text.normalize('NFKD').replace(/\p{M}/gu, '');
}

/** What is left of a header when case, accents, spaces and punctuation do not matter. */
export function headerKey(header: string): string {
  return withoutAccents(header)
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
}

/** A column without a header goes by its position. */
export function headerName(header: string, position: number): string {
  return header.trim() === '' ? `column_${position + 1}` : header;
}

/** For each declared column that is present, the position of its header. A name wins over an alias. */
export function matchHeaders(
  columns: readonly Pick<ColumnPlan, 'name' | 'aliases'>[],
  headers: readonly string[],
): Map<string, number> {
  const positions = new Map<string, number>();
  const taken = new Set<number>();
  // Exact spellings go first, since punctuation may be all that tells two headers apart.
  for (const spell of [(text: string): string => text.trim().toLowerCase(), headerKey]) {
    const spelled = headers.map(headerName).map(spell);
    for (const withAliases of [false, true]) {
      for (const { name, aliases } of columns) {
        for (const wanted of (withAliases ? aliases : [name]).map(spell)) {
          if (positions.has(name) || wanted === '') continue;
          const position = spelled.findIndex((header, index) => header === wanted && !taken.has(index));
          if (position < 0) continue;
          positions.set(name, position);
          taken.add(position);
        }
      }
    }
  }
  return positions;
}

function snakeCase(header: string): string {
  const name = withoutAccents(header)
    .replace(/([a-z])([A-Z])/g, '$1_$2')
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '_')
    .slice(0, MAX_NAME_LENGTH)
    .replace(/^_|_$/g, '');
  return /^\d/.test(name) ? `column_${name}` : name;
}

/** Gives each header its bronze column: the declared name, or else a name that no other column can have. */
export function bronzeColumns(columns: readonly ColumnPlan[], headers: readonly string[]): ParseSettings['columns'] {
  const declared = new Map([...matchHeaders(columns, headers)].map(([name, position]) => [position, name]));
  const taken = new Set([...BOOKKEEPING, ...columns.map(({ name }) => name.toLowerCase())]);
  return headers.map((header, position) => {
    const declaredName = declared.get(position);
    if (declaredName) return { header, column: declaredName };
    const base = snakeCase(header) || `column_${position + 1}`;
    let column = base;
    for (let copy = 2; taken.has(column); copy++) column = `${base}_${copy}`;
    taken.add(column);
    return { header, column };
  });
}

/** One CSV record, without its line end. */
export function csvLine(fields: readonly string[], separator: string): string {
  return fields
    .map((field) => (field.includes(separator) || /["\r\n]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field))
    .join(separator);
}

/** The header that goes with the raw text of a batch's quarantined rows. */
export function headerLine(reading: ParseSettings): string {
  return csvLine(
    reading.columns.map(({ header }) => header),
    reading.separator,
  );
}
