import { nextLink } from '../../platform/support/link-header.js';
import { envelopeFields, headerFields, wordsOf, type Envelope, type Field } from './envelope.js';

/** Matches a whole key, with or without the spaces between its words. */
const named = (pattern: string): RegExp => new RegExp(`^(${pattern.replaceAll(' ', ' ?')})$`);

const ROWS = '(results?|records?|rows?|items?|entries|elements|hits|objects|data|docs|matches)';
const POINTER =
  '(page|batch|set|query|url|uri|link|href|path|cursor|token|offset|marker?|key|id|number|num|no|index|start|starting|at|after|from|max|position|range|params|continuation|str|since|before|skip|request|scroll|chunk|ref|value)';

/** Names the next page, and is empty or absent on the last. */
const NEXT = named(
  `(${POINTER} )*next( (${POINTER}|${ROWS}))*|next (?!sync|poll|delta)\\w+ (page|cursor|token|offset|marker)|` +
    'more (url|link|token|cursor)|continuation( token| next \\w+)?|continue|resumption token|last evaluated key|query locator|locator',
);
const LINK_DETAIL = named('method|rel|title|label|type|templated|limit|size');
/** Some APIs send these on their last page too. */
const TOKEN = named(
  '(after|end|page|paging|pagination|scroll) (url|uri|link|cursor|token|key|id|state)|(starting |search )?after|cursor|marker|bookmark|offset',
);
const MORE = named(`(has |is )?more( (${ROWS}|pages))?( available| in collection| to fetch)?|(has|is) next( page)?`);
/** When false, these say nothing of further pages. */
const PARTIAL = named('(has )?more.+|(is )?truncated|incomplete results|exceeded transfer limit');
const LAST = named(`is last( page| batch)?|last page|end of (stream|list|${ROWS})|no more( \\w+)?`);
/** Elsewhere than beside the rows, these may be about anything. */
const DONE = named('(is )?(done|last|end|finished|complete|final)');
const TOTAL = named(
  `total (number of |num )?(count|size|available|found|${ROWS}( count)?)|(${ROWS}|count) total|(num|nb) (found|${ROWS})|number matched`,
);
const COUNT = named(`total|(${ROWS} )?count|number of ${ROWS}`);
const PAGES = named('(total|num|nb|number of|max) pages?( count)?|pages( total)?|pages? count|page total|last page');
const REMAINING = named(`remaining (count|item count|${ROWS})|${ROWS} remaining`);
const PAGE_SIZE = named(`limit|page size|(${ROWS} )?per page|max results`);

/** One answer of a server. */
export interface PageFacts {
  url: URL;
  headers: Headers;
  envelope?: Envelope;
  rows: number;
}

/** What has been read, that answer included. */
export interface ReadSoFar {
  rows: number;
  pages: number;
  /** The way to the next page is declared. */
  isPagingKnown: boolean;
  /** The declared link or token is there, and empty. */
  hasEnded?: boolean;
}

export type Sign = Pick<Field, 'name' | 'text'>;

export interface PagingSigns {
  /** A flag that says that there is more. */
  more?: Sign;
  /** A number of rows or pages that is above those read. */
  shortfall?: Sign;
  /** A link or token, or a full page, that nothing else in the answer marks as the last. */
  pointer?: Sign;
  /** A flag that says that this is the last page. */
  end?: Sign;
  /** A link or token for the next page, even beside such a flag. */
  next?: Sign;
  /** What may be the number of rows in all. */
  totals: Sign[];
}

const isTrue = ({ text }: Sign): boolean => /^(true|yes|1)$/i.test(text);
const isFalse = ({ text }: Sign): boolean => /^(false|no|0)$/i.test(text);
const isEmpty = ({ text }: Sign): boolean => /^(|null|none|false|0|-1)$/i.test(text);
const isCount = ({ text }: Sign): boolean => /^\d+$/.test(text);

/** Finds what an answer says about further pages, under the names that APIs commonly use. */
export function readPagingSigns({ url, headers, envelope, rows }: PageFacts, read: ReadSoFar): PagingSigns {
  const all = [...(envelope ? envelopeFields(envelope) : []), ...headerFields(headers)];
  // An answer often repeats what it was asked for.
  const isEcho = ({ name, text }: Field): boolean =>
    [...url.searchParams].some(([key, value]) => value === text && (name.endsWith(key) || !/^\d*$/.test(text)));
  const anywhere = (pattern: RegExp): Field[] => all.filter(({ words }) => pattern.test(words));
  const nearRows = (pattern: RegExp): Field[] => anywhere(pattern).filter(({ isAboutRows }) => isAboutRows);
  // A single word such as `after` may mean something else where it is far from the rows.
  const unmistakable = (pattern: RegExp): Field[] =>
    anywhere(pattern).filter(({ isAboutRows, words }) => isAboutRows || words.includes(' '));

  // `last_page: 1` is a page's number.
  const lastFlags = [...anywhere(LAST), ...nearRows(DONE)].filter((flag) => !isCount(flag) || /^is/.test(flag.words));
  const more = [...anywhere(MORE), ...anywhere(PARTIAL)].find(isTrue) ?? lastFlags.find(isFalse);
  // `done` may be said of a query that has many pages, so only a flag such as `has_more` outweighs a next link.
  const firmEnd = nearRows(MORE).find(isFalse) ?? anywhere(/^end of/).find(isTrue);
  const end = firmEnd ?? lastFlags.find(isTrue);

  const noun = `${wordsOf(envelope?.rowsPath ?? '').replace(/s$/, '')}s?`;
  const pageCounts = unmistakable(PAGES).filter(isCount);
  const totals = [
    ...anywhere(TOTAL),
    ...[...nearRows(COUNT), ...nearRows(named(`total ${noun}( count)?|${noun} count`))].filter(
      (field) => !isEcho(field),
    ),
    ...all.filter(({ words, parents }) => words === 'value' && parents.at(-1) === 'total'),
  ].filter(isCount);

  const pointers = all.filter(
    ({ words, parents }) => [words, ...parents].some((key) => NEXT.test(key)) && !LINK_DETAIL.test(words),
  );
  const live = pointers.filter((field) => !isEmpty(field) && !isEcho(field));
  const link = nextLink(headers, url);
  const next = link ? { name: 'header Link', text: link.href } : live.find((field) => !isCount(field));

  // Facebook gives both `cursors` of every page, and a numeric offset is usually that of this page.
  const isToken = (field: Field): boolean =>
    !isEmpty(field) &&
    !isEcho(field) &&
    !(field.parents.at(-1) === 'cursors' && anywhere(/^before$/).length > 0) &&
    (field.words !== 'offset' || (/^[-+]?[\d:.]+$|^(Z|UTC)/.test(field.text) ? Number(field.text) === rows : true));
  const isCounted =
    totals.some(({ words, text }) => words !== 'count' && Number(text) === read.rows) ||
    pageCounts.some(({ text }) => Number(text) === read.pages);
  const hasEnded = end ?? (read.hasEnded || isCounted || read.pages > 1 || pointers.some(isEmpty));
  const hint =
    live.find(isCount) ??
    unmistakable(TOKEN).find(isToken) ??
    (read.isPagingKnown || rows === 0 || totals.length > 0
      ? undefined
      : nearRows(PAGE_SIZE).find(({ name, text }) => !name.startsWith('header ') && Number(text) === rows));

  const shortfall =
    totals.find(({ text }) => Number(text) > read.rows) ??
    pageCounts.find(({ text }) => read.rows > 0 && Number(text) > read.pages) ??
    nearRows(REMAINING).find((field) => isCount(field) && !isEmpty(field));
  const pointer = (firmEnd ? undefined : next) ?? (hasEnded ? undefined : hint);
  return { more, shortfall, pointer, end, next, totals };
}
