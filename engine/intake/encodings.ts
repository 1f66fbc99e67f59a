import iconv from 'iconv-lite';
import { listed } from './wording.js';

/** What programs save tables in today. Rarer encodings would often win by chance on a short file. */
const CANDIDATES = [
  ...[1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257].map((page) => `windows-${page}`),
  ...['cp874', 'cp932', 'euc-jp', 'gb18030', 'cp949', 'big5', 'koi8-r', 'utf-16le', 'utf-16be'],
];

/** The likeliest encoding of some text, and words in which the user can check it. Undefined for a binary file. */
export async function guessEncoding(sample: Buffer): Promise<{ encoding: string; words: string } | undefined> {
  const { detect } = await import('jschardet');
  const encoding = detect(sample, { detectEncodings: CANDIDATES }).encoding?.toLowerCase();
  if (!encoding) return undefined;
  // Each word brings a new letter, since encodings share some of theirs.
  const letters = new Set<string>();
  const words = (iconv.decode(sample, encoding).match(/[^\s,;|"]+/g) ?? []).filter((word) => {
    const before = letters.size;
    for (const letter of word.match(/\P{ASCII}/gu) ?? []) letters.add(letter);
    return letters.size > before;
  });
  return { encoding, words: words.length > 0 ? `, which gives ${listed(words.map((word) => `"${word}"`))}` : '' };
}
