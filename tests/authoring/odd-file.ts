import { csvLine } from '../../engine/parse/layout/headers.js';

export const ODD_HEADERS = [
  ...['', 'from', 'select', "Prénom d'élève", 'a "b" c', 'a_b_c', '价格', '%', 'prediction', 'rowid', 'constructor'],
  ...['x`${1}\\', 'twice', 'twice', 'line\nbreak', '2020', 'situation date', 'a header that goes on '.repeat(4).trim()],
];

/** 61 rows in which no column is unique, some values are blank, and the last row repeats the first. */
export function oddFile() {
  const rows = Array.from({ length: 61 }, (_, index) => {
    const n = index % 60;
    const rest = ODD_HEADERS.slice(5).map(() => (n % 7 === 0 ? '' : 'x'));
    return [String(index), n % 2 ? 'odd' : 'even', `s${n % 3}`, '=1+1', `${Math.floor(n / 6)}.5`, ...rest];
  });
  return [ODD_HEADERS, ...rows].map((row) => csvLine(row, ',')).join('\n');
}
