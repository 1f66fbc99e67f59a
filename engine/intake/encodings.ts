import { createRequire } from 'node:module';
import type * as Chardet from 'chardet';
import iconv from 'iconv-lite';
import { HeadraceError } from '../support/errors.js';

/** For bytes that are held as a string, one to a character. In Asian encodings, a sign may be a character's second byte. */
const WORD_WITH_HIGH_BYTES = /[A-Za-z]{0,30}(?:[\x80-\xff][@-~]?[A-Za-z]{0,30})+/g;
const SAMPLE_WORDS = 2000;
/** chardet's confidence, out of 100, and the lead over another script's encoding, from which its answer is taken. */
const MIN_CONFIDENCE = 50;
const MIN_LEAD = 10;

/** chardet's names for the scripts other than Latin, each with the encoding in which such files are usually saved. */
const OTHER_SCRIPTS: Record<string, string | undefined> = {
  Shift_JIS: 'shift_jis',
  'EUC-JP': 'euc-jp',
  'EUC-KR': 'euc-kr',
  GB18030: 'gb18030',
  Big5: 'big5',
  'windows-1251': 'windows-1251',
  'KOI8-R': 'koi8-r',
  'ISO-8859-5': 'iso-8859-5',
  'windows-1253': 'windows-1253',
  'ISO-8859-7': 'windows-1253',
  'windows-1255': 'windows-1255',
  'ISO-8859-8': 'windows-1255',
  'windows-1256': 'windows-1256',
  'ISO-8859-6': 'iso-8859-6',
  'windows-874': 'windows-874',
};
const COMMONEST = ['windows-1251', 'gb18030', 'shift_jis', 'euc-kr'];

/** Loaded when a file needs it, which few do. */
const chardet = (): typeof Chardet => createRequire(import.meta.url)('chardet') as typeof Chardet;

/** In Latin text an accented letter stands among plain ones. In other scripts most bytes of a word are high. */
function isOtherScript(words: string[]): boolean {
  const dense = words.filter((word) => {
    const high = word.match(/[\x80-\xff]/g)?.length ?? 0;
    const letters = word.match(/[a-z]/gi)?.length ?? 0;
    // No-break spaces, quotation marks and currency signs come in pairs in Western text too.
    const isKatakana = high === letters && word.includes('\x83');
    return high >= 2 && (high > letters || isKatakana) && /[^ -\x80\x84\x91-\x97\xa0\xa3\xab\xb0\xbb]/.test(word);
  });
  // A single word may be UTF-8 that was cut inside a character.
  const isMany = dense.length >= 2 || (words.length === 1 && /[\x80-\xff]{4}/.test(dense[0] ?? ''));
  return isMany && dense.length * 2 >= words.length;
}

/** chardet's candidates that can decode the sample without a fault, the likeliest first. */
function candidates(sample: Buffer): { encoding: string; confidence: number }[] {
  const found = chardet()
    .analyse(sample)
    .flatMap(({ name, confidence }) => {
      const encoding = OTHER_SCRIPTS[name];
      return encoding && !iconv.decode(sample, encoding).includes('\uFFFD') ? [{ encoding, confidence }] : [];
    });
  return found.filter(({ encoding }, index) => found.findIndex((other) => other.encoding === encoding) === index);
}

/** Windows-1252 has the signs ³, ¹ and ¿ where Windows-1250 has ł, ą and ż, and no Western word has those inside it. */
function isCentralEuropean(words: string[]): boolean {
  const telling = words.filter((word) => /[a-z][\xb3\xb9\xbf][a-z]/.test(word));
  return telling.length >= 2 && telling.length * 20 >= words.length;
}

/**
 * The encoding of bytes that are not UTF-8, unless it is Windows-1252. Where they are in a script other than Latin and
 * leave doubt, the file is refused with the likely names.
 */
export function detectEncoding(file: string, block: Buffer): string | undefined {
  const words = [...new Set(block.toString('latin1').match(WORD_WITH_HIGH_BYTES))].slice(0, SAMPLE_WORDS);
  if (!isOtherScript(words)) return isCentralEuropean(words) ? 'windows-1250' : undefined;
  // Digits and separators tell nothing of the language, and would drown the words that do.
  const likely = candidates(Buffer.from(words.join(' '), 'latin1'));
  const [best, second] = likely;
  if (best && best.confidence >= MIN_CONFIDENCE && best.confidence - (second?.confidence ?? 0) >= MIN_LEAD)
    return best.encoding;

  const longest = Buffer.from(words.toSorted((a, b) => b.length - a.length)[0]!, 'latin1');
  const readings = [...new Set([...likely.map(({ encoding }) => encoding), ...COMMONEST])]
    .map((encoding) => ({ encoding, text: iconv.decode(longest, encoding) }))
    .filter(({ text }) => !text.includes('\uFFFD'))
    .slice(0, 6)
    .map(({ encoding, text }) => `${encoding} (which gives "${text.slice(0, 20)}")`);
  throw new HeadraceError(
    `${file} is neither UTF-8 nor Western European text, and does not say what it is. ` +
      `Save it as UTF-8, or pass --encoding with the right name. Likely ones: ${readings.join(', ')}.`,
  );
}
