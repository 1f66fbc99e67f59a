import { DEFAULT_MISSING_WORDS, type ColumnPlan, type Epoch } from '../../definition/source.js';
import { significantDigits } from '../../platform/duckdb/values.js';
import { PLACEHOLDER } from '../formats/cell-kinds.js';
import { ROW_LABEL } from '../layout/column-names.js';
import { isAmount, isTextIdentifier, roleOf, type Role } from '../layout/column-roles.js';
import { LIKELY_EPOCHS } from './date-sql.js';
import { CURRENCY, numberPattern } from './number-sql.js';
import { listed, shortened } from '../wording.js';

/** Money with more places than this has been through a double already. */
const MAX_MONEY_SCALE = 6;
const DOUBLE_DIGITS = 17;

const IS_PLACEHOLDER = new RegExp(`^(?:${PLACEHOLDER})$`);
const IS_NUMBER = new RegExp(`^(?:${numberPattern('.')}|${numberPattern(',')})$`);
const IS_PLAIN_NUMBER = /^-?(\d+[.,]?\d*|\.\d+)(e[-+]?\d+)?$/i;
const UNIT = new RegExp(`\\s*(${CURRENCY}|%)\\s*`, 'u');
/** The letters of statistical offices, and the usual footnote marks. Others, such as k or kg, change the number. */
const FLAG = /(?<=[\d:.%)])(?: [bcdefnprsu]{1,3}| ?(?:\*{1,3}|[†‡]|\([a-zA-Z]\)|\[\w{1,3}\]))$/;

/** One way to read a column. It still has to be tried on all the column's values. */
export interface Guess
  extends Pick<ColumnPlan, 'type' | 'scale'>, Partial<Pick<ColumnPlan, 'missing' | 'offset' | 'epoch'>> {
  /** Some values end in a footnote flag. */
  hasFlags?: boolean;
  /** What the user should check, as a sentence that follows the column's name. */
  doubt?: string;
}

export interface ColumnSample {
  name: string;
  /** Different values, trimmed and not blank, with one of every shape. */
  values: string[];
  /** A comma in a value may then part the items of a list. */
  mayHoldLists: boolean;
  hasFewCommas?: boolean;
}

const all = (values: string[], pattern: RegExp): boolean => values.every((value) => pattern.test(value));
const quoted = (values: string[]): string => listed(values.map((value) => JSON.stringify(shortened(value))));

/** Why values that look like numbers would be altered by reading them as such. */
function codeEvidence(values: string[], role: Role): string | undefined {
  const padded = values.find((value) => /^0\d+$/.test(value));
  const long = values.find((value) => /^(\d{19,}|\+\d{7,})$/.test(value));
  const lettered = all(values, /^\d+(E\d+)?$/i) && values.find((value) => /e/i.test(value));
  const version = values.find((value) => /^\d+\.10$/.test(value) && values.includes(value.slice(0, -1)));
  return (
    (isAmount(role) ? undefined : (long ?? (role === 'period' ? undefined : padded) ?? version ?? lettered)) ||
    undefined
  );
}

/** In a file that commas divide, "2,4" is as likely a list as a number. A list has no 2,50, 0,5 or 1.000,5. */
function isList(values: string[], role: Role): boolean {
  const withComma = values.filter((value) => value.includes(','));
  if (withComma.length === 0 || role === 'money' || role === 'measure' || role === 'coordinate') return false;
  if (all(withComma, /^\d{1,3}(,\d\d)*(,\d{3})+$/)) return false;
  return all(withComma, /^[1-9]\d*,[1-9]\d?$/) && (withComma.length < values.length || values.length < 10);
}

/** The most decimal places. Three digits after the only mark of every value are taken for thousands. */
function placesOf(numbers: string[]): number {
  const places = numbers.map((number) => /[.,](\d*)\)?-?$/.exec(number)?.[1]?.length ?? 0);
  const isGrouped = (number: string): boolean => /^\D*[1-9]\d{0,2}((,\d{3})+|(\.\d{3}){2,})\D*$/.test(number);
  return Math.max(0, ...places.filter((_, index) => !isGrouped(numbers[index]!)));
}

function numberGuesses({ name, mayHoldLists, hasFewCommas }: ColumnSample, values: string[], role: Role): Guess[] {
  const numbers = values.map((value) => value.replace(UNIT, ''));
  if (!all(numbers, IS_NUMBER)) return [];
  const code = codeEvidence(values, role);
  if (code)
    return [
      {
        type: 'text',
        ...(role === 'unknown' &&
          !code.startsWith('0') && { doubt: `is text, because ${quoted([code])} looks like a code.` }),
      },
    ];
  if (hasFewCommas || (mayHoldLists && isList(values, role))) {
    const example = values.filter((value) => value.includes(',')).slice(0, 1);
    return [
      {
        type: 'text',
        doubt: `is text, because ${quoted(example)} may be a list. If it is a number, pass --decimal-mark ,`,
      },
    ];
  }
  const units = [...new Set(values.flatMap((value) => UNIT.exec(value)?.[1] ?? []))];
  if (units.length > 1)
    return [{ type: 'text', doubt: `is text, because it mixes ${quoted(units)}, which cannot be added up.` }];
  const bare = values.find((value) => !value.includes('%') && /[1-9]/.test(value));
  if (units[0] === '%' && bare)
    return [
      {
        type: 'text',
        doubt: `is text, because it mixes percentages with ${quoted([bare])}. If that is one too, make it a number with unit: '%'.`,
      },
    ];
  if (units[0] === '%') return [{ type: 'number', doubt: 'holds percentages, which become fractions: 5% is 0.05.' }];

  const places = placesOf(numbers);
  const isLong = numbers.some((number) => significantDigits(number).length > (places > 0 ? DOUBLE_DIGITS : 15));
  const isMoney =
    (role === 'money' || units.length > 0) && places <= MAX_MONEY_SCALE && !numbers.some((number) => /e/i.test(number));
  if (isMoney) return [{ type: 'decimal', scale: Math.max(2, places) }, { type: 'number' }];
  const isWholeByNature =
    ['identifier', 'row number', 'count', 'period', 'category', 'place'].includes(role) || name === ROW_LABEL;
  const whole: Guess[] = isWholeByNature || (isLong && places === 0) ? [{ type: 'integer' }] : [];
  return [
    ...whole,
    ...(isLong && places <= 18 ? [{ type: 'decimal', scale: places } as const] : []),
    { type: 'number' },
  ];
}

/** Numbers that the column's name shows to be dates: 20240131, seconds since 1970, or a spreadsheet's days. */
function countedMomentGuesses(name: string, values: string[]): Guess[] {
  if (all(values, /^(19|20)\d\d$/)) return [{ type: 'integer' }];
  if (all(values, /^(19|20)\d\d[01]\d[0-3]\d$/)) return [{ type: 'date' }];
  if (all(values, /^(19|20)\d{12}$/)) return [{ type: 'timestamp' }];
  const [epoch] =
    Object.entries(LIKELY_EPOCHS).find(([, pattern]) => all(values, new RegExp(`^(?:${pattern})$`))) ?? [];
  if (epoch && epoch !== 'spreadsheet' && !all(values, /^[1-8]\d{8}$/))
    return [
      { type: 'timestamp', epoch: epoch as Epoch, doubt: `is read as time since 1970, in UTC: epoch: '${epoch}'.` },
    ];
  if (!all(values, /^[1-5]\d{4}([.,]\d+)?$/) || !/date|datum|fecha|dob|timestamp|日|дата|^day$|_(at|on)$/.test(name))
    return [];
  const type = all(values, /^\d+$/) ? 'date' : 'timestamp';
  // Below 25,000 a spreadsheet's days end in 1968, and those since 1970 in 2038.
  return values.every((value) => parseInt(value) < 25_000) && !/birth|dob/.test(name)
    ? [
        {
          type,
          epoch: 'days',
          doubt: "is read as days since 1970: 19723 is 2024-01-01. For 1953, write epoch: 'spreadsheet'.",
        },
      ]
    : [{ type, epoch: 'spreadsheet', doubt: "is read as a spreadsheet's day numbers: 45322 is 2024-01-31." }];
}

function timeGuesses(values: string[], role: Role): Guess[] {
  const isClock = all(values, /^\d{1,7}:\d\d(:\d\d([.,]\d+)?)?$/);
  if (
    all(values, /^(\d\d?(:\d\d){0,2}\s?[ap]\.?m\.?|([01]?\d|2[0-3]):\d\d(:\d\d([.,]\d+)?)?|24:00(:00)?)$/i) &&
    role !== 'duration'
  )
    return [{ type: 'time' }];
  const hasTwoParts = isClock && values.some((value) => /^\d+:\d\d$/.test(value));
  if (hasTwoParts)
    return [
      { type: 'duration', doubt: 'is read as hours and minutes. If it holds minutes and seconds, make it text.' },
    ];
  const isSpelled =
    all(values, /^P[\dT]|^\d+ days?,? \d+:|^\d+ ?h\w* ?\d+ ?m/) || (role === 'duration' && all(values, /^\d.*[a-z:]/));
  return isClock || isSpelled ? [{ type: 'duration' }] : [];
}

function dateGuesses(values: string[], role: Role): Guess[] {
  if (
    !all(values, /\d/) ||
    (role !== 'moment' && values.some((value) => /^[\d.,]{1,6}$|^\d+$/.test(value) && IS_NUMBER.test(value)))
  )
    return [];
  // Seasons, such as 2010-11 and 2011-12.
  if (values.every((value) => /^\d{4}[-/]\d\d$/.test(value) && (parseInt(value) + 1) % 100 === Number(value.slice(5))))
    return [];
  const zoned = values.filter((value) => /:.*(z|utc|gmt|[-+]\d\d(:?\d\d)?)$/i.test(value));
  if (zoned.length === values.length) return [{ type: 'timestamp', offset: 'utc' }];
  if (zoned.length > 0)
    return [
      {
        type: 'text',
        doubt: `is text, because only some times have an offset, as ${quoted(zoned.slice(0, 1))} does. To read them, make it a timestamp with offset: 'assume-utc' or 'drop'.`,
      },
    ];
  if (values.some((value) => /:|^\d{8}T/.test(value))) return [{ type: 'timestamp' }];
  const short = values.find((value) => /^[a-z]+-\d\d$/i.test(value));
  return [
    {
      type: 'date',
      ...(short && { doubt: `is read as months: ${quoted([short])} is a month and a year, not a day.` }),
    },
  ];
}

/** Single letters are as often a sex or a grade, and "no" alone may be Norway. */
function isBoolean(values: string[]): boolean {
  const words = new Set(values.map((value) => value.toLowerCase()));
  return (
    all(values, /^(true|false|vrai|faux|wahr|falsch)$/i) || (words.size === 2 && words.has('yes') && words.has('no'))
  );
}

/** NA is Namibia, North America or sodium as often as it is R's word for no value. */
function textGuess(values: string[]): Guess {
  const words = values.filter((value) => DEFAULT_MISSING_WORDS.includes(value));
  const doubt = `has ${quoted(words)}, which stays text. If that means no value, give it missing: [${quoted(words)}].`;
  return { type: 'text', ...(words.length > 0 && { doubt }) };
}

/**
 * The types that a source's column may have, the best first and text last. They are chosen to suit the files that
 * will follow this one.
 */
export function guessTypes(sample: ColumnSample): Guess[] {
  const role = roleOf(sample.name);
  const text = textGuess(sample.values);
  const given = sample.values
    .filter((value) => !DEFAULT_MISSING_WORDS.includes(value))
    .map((value) => value.normalize('NFKC'));
  if (given.length > 0 && isBoolean(given)) return [{ type: 'boolean' }, text];
  const isDates = given.length > 0 && all(given, /^\d{4}-\d\d-\d\d/);
  if ((role === 'code' && !isDates) || isTextIdentifier(sample.name)) return [text];

  const unflagged = role === 'identifier' ? given : given.map((value) => value.replace(FLAG, ''));
  const placeholders = [...new Set(unflagged.filter((value) => IS_PLACEHOLDER.test(value)))];
  const values = unflagged.filter((value) => !placeholders.includes(value));
  if (values.length === 0)
    return role === 'money' ? [{ type: 'decimal' }, text] : role === 'measure' ? [{ type: 'number' }, text] : [text];

  const hasFlags = unflagged.some((value, index) => value !== given[index]);
  // If every value ends in the same letter, that is a unit.
  if (hasFlags && new Set(given.map((value) => FLAG.exec(value)?.[0])).size === 1) return [text];
  const numbers = numberGuesses(sample, values, role).map((guess) =>
    guess.type === 'text' ? guess : { ...guess, hasFlags },
  );
  const moments = [...timeGuesses(values, role), ...dateGuesses(values, role)];
  const guesses = [
    ...(role === 'moment' ? countedMomentGuesses(sample.name, values) : []),
    ...(numbers.length > 0 ? numbers : moments),
  ];
  if (placeholders.length === 0) return [...guesses, text];
  // The file's own spelling, which may be a full-width one.
  const written = sample.values.filter((value) => placeholders.includes(value.normalize('NFKC')));
  const missing = [...DEFAULT_MISSING_WORDS, ...new Set([...written, ...placeholders])];
  return [...guesses.map((guess) => (guess.type === 'text' ? guess : { ...guess, missing })), text];
}

/**
 * The types that a column of a reference table may have. No other file will follow, so only values count, and only
 * plain ones: whatever a type would alter stays text.
 */
export function guessPlainTypes({ name, values, mayHoldLists }: ColumnSample): Guess[] {
  const text: Guess = { type: 'text' };
  const words = new Set(values.map((value) => value.toLowerCase()));
  if (values.length === 0) return [text];
  if (isBoolean(values) || (words.size === 2 && words.has('t') && words.has('f'))) return [{ type: 'boolean' }, text];
  if (all(values, IS_PLAIN_NUMBER)) {
    const losesZero = roleOf(name) === 'code' && values.some((value) => /\.\d+0$/.test(value));
    const isPadded = values.some((value) => /^-?0\d/.test(value));
    const mayBeList = mayHoldLists && values.some((value) => value.includes(','));
    if (losesZero || isPadded || mayBeList || codeEvidence(values, roleOf(name))) return [text];
    if (all(values, /^-?\d+$/)) return [{ type: 'integer' }, text];
    const isLong = values.some((value) => significantDigits(value).length > DOUBLE_DIGITS);
    return isLong ? [{ type: 'decimal', scale: Math.min(18, placesOf(values)) }, text] : [{ type: 'number' }, text];
  }
  if (all(values, /^\d\d?:\d\d(:\d\d(\.\d+)?)?$/)) return [{ type: 'time' }, text];
  return all(values, /^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}([ T]|$)/) && roleOf(name) !== 'code'
    ? [...dateGuesses(values, 'unknown'), text]
    : [text];
}
