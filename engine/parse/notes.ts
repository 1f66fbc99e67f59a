import { filledCount, kindOf } from './formats/cell-kinds.js';

const NOTE_WORDS =
  'notes?|footnotes?|sources?|data sources?|copyright|legend|remarks?|n\\.?b\\.?|quellen?|hinweise?|anmerkung(en)?|stand|' +
  'fuentes?|notas?|fontes?|bron|источник|примечание|注|資料|资料|出典|出所|备注|자료';
const LABELLED = new RegExp(`^(${NOTE_WORDS})\\s*\\d?\\s*[:：)]`, 'i');
const MARKED = new RegExp(
  `^((${NOTE_WORDS})$|[#*†‡©※¹²³]|[-_=\`]{3}|//|\\(?\\w{1,2}[)/] |\\[\\w{1,2}\\] |\\(?\\d+ (rows?|records?)\\b|` +
    '(generated|exported|printed|extracted|downloaded|last updated?|end of|copyright)\\b)',
  'i',
);

/** Whether a row could be a line of notes: it leaves most columns empty, or begins with "Source:" or the like. */
export function mayBeNote(fields: string[], width: number): boolean {
  const filled = filledCount(fields);
  return LABELLED.test(fields[0]!.trim()) || fields.length < width || filled === 1 || (filled === 2 && width > 2);
}

/** Whether a row is surely a note, if no row of the table follows it. One that was cut short must not pass for one. */
export function startsNotes(fields: string[], width: number, isAfterBlank: boolean): boolean {
  const [first = ''] = fields.map((field) => field.trim()).filter(Boolean);
  if (LABELLED.test(first)) return true;
  if (!mayBeNote(fields, width)) return false;
  const isAlone = filledCount(fields) === 1;
  const hasFigures = fields.slice(1).some((field) => kindOf(field) === 'figure');
  if (MARKED.test(first) && !/^#\S*\d/.test(first)) return isAlone || isAfterBlank || !hasFigures;
  const words = first.split(/\s+/).length;
  if (isAfterBlank) return kindOf(first) === 'text' && (/[:：](\s|$)/.test(first) || (words >= 3 && !hasFigures));
  return isAlone && words >= 5 && first.endsWith('.');
}
