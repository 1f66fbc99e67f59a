import { headerKey, headerName } from './headers.js';

/** Leaves room in a name for a prefix such as `avg_` or `dm_by_`, within the 63 bytes that Postgres keeps. */
const NAME_LENGTH = 36;
const NAME_BYTES = 48;
/** The lake, the scores and the generated tables have columns of these names, and every object has a constructor. */
const RESERVED = [
  'constructor',
  'rowid',
  'situation_date',
  'prediction',
  'confidence',
  'model_version',
  'row_count',
  'row_id',
];
const LATIN: Record<string, string> = { ß: 'ss', æ: 'ae', œ: 'oe', ø: 'o', ł: 'l', đ: 'd', ð: 'd', þ: 'th', ı: 'i' };
const SIGNS = new Map(Object.entries({ '%': 'percent', '#': 'number', '№': 'number' }));
/** Unicode's plain form of one Thai and Lao vowel is a pair of signs that nobody types. */
const ALL_BUT_THAI = /[^\u0E00-\u0EFF]+/g;

/** The names of a first column without a header: one of words or years, and the numbering that pandas and R add. */
export const ROW_LABEL = 'label';
export const ROW_INDEX = 'row_index';

export interface NamedColumn {
  header: string;
  name: string;
  /** The header, where the name alone would not find it. */
  aliases: string[];
}

/** A header as a column's name. Latin letters lose their accents, and other scripts stay as their readers know them. */
export function plainName(header: string): string {
  const words = (SIGNS.get(header.trim()) ?? header)
    .replace(ALL_BUT_THAI, (part) => part.normalize('NFKD'))
    .replace(/(?<=\p{Script=Latin})\p{M}+/gu, '')
    .normalize('NFC')
    .replace(/([a-z])([A-Z])/g, '$1_$2')
    .toLowerCase()
    .replace(/[ßæœøłđðþı]/g, (letter) => LATIN[letter]!)
    .replace(/[^\p{L}\p{M}\p{Nd}]+/gu, '_')
    .replace(/^[_\p{M}]+/u, '');
  const letters = [...(/^\p{Nd}/u.test(words) ? `column_${words}` : words)].slice(0, NAME_LENGTH);
  while (Buffer.byteLength(letters.join('')) > NAME_BYTES) letters.pop();
  return letters.join('').replace(/_$/, '');
}

/** Gives each column a name that a definition accepts, and that leads back to its own header and no other. */
export function nameColumns(headers: string[]): NamedColumn[] {
  const spelled = headers.map(headerName);
  const keys = spelled.map(headerKey);
  const exact = spelled.map((header) => header.trim().toLowerCase());
  const taken = new Set(RESERVED);
  return headers.map((header, position) => {
    const own = keys[position]!;
    const others = keys.toSpliced(position, 1).filter((key) => key !== own || keys.indexOf(own) < position);
    const isRowLabel = position === 0 && /^(Unnamed: 0)?$/.test(header.trim());
    const base = isRowLabel ? ROW_LABEL : plainName(header) || `column_${position + 1}`;
    const isAnothers = (name: string): boolean =>
      others.includes(headerKey(name)) || ![-1, position].includes(exact.indexOf(name));
    let name = base;
    for (let copy = 1; taken.has(name) || isAnothers(name); copy++) name = `${base}_${copy}`;
    taken.add(name);
    const isPlain = headerKey(name) === own && keys.lastIndexOf(own) === position;
    return { header, name, aliases: isPlain ? [] : [spelled[position]!] };
  });
}
