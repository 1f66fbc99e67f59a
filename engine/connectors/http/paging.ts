import type { HttpPaging, HttpPlan } from '../../definition/connectors/http.js';
import { HeadraceError } from '../../support/errors.js';
import { fingerprint } from '../../support/fingerprint.js';
import { formatCount, plural } from '../../support/text.js';
import { textOf } from '../records/exact-json.js';
import { envelopeOf, valueAt, type Page } from './page.js';

const MAX_EMPTY_PAGES = 1000;
/** The names under which APIs say that there is another page. */
const MORE = /(^|\.)(next(_?(page|url|link|cursor|token|offset))*(\.href)?|has_?(more|next(_?page)?))$/i;

export function withParam(url: URL, name: string, value: string | number): URL {
  const changed = new URL(url);
  changed.searchParams.set(name, String(value));
  return changed;
}

/** Goes from page to page, and makes sure that the last one really is the last. */
export class Pager {
  private readonly seen = new Set<string>();
  private emptyPages = 0;

  constructor(private readonly paging: HttpPlan['paging']) {}

  first(url: URL): URL {
    const { page, offset } = this.options;
    const param = page ?? offset;
    return param && !url.searchParams.has(param) ? withParam(url, param, page ? 1 : 0) : url;
  }

  /** The page after the one that `asked` gave, which brought the rows read to `rows`. Undefined after the last. */
  next(asked: URL, page: Page, rows: number): URL | undefined {
    if (this.paging === 'none') return undefined;
    const total = this.totalOf(page);
    const more = this.declared(page, 'more');
    const isLast = more === undefined ? total !== undefined && rows >= total : /^(false|0|)$/i.test(more);
    const next = isLast ? undefined : this.following(asked, page);
    this.requireProgress(asked, page, next);
    if (next) return next;
    if (total !== undefined && rows < total)
      throw new HeadraceError(
        `the pages ended after ${plural(rows, 'row')} of ${formatCount(total)}. Check paging, and run again.`,
      );
    const [hint] = envelopeOf(page.body).find(([path, value]) => MORE.test(path) && value && value !== '0') ?? [];
    const isCounted = this.options.page ?? this.options.offset;
    if (isLast || !(more ?? (!isCounted && page.records.length > 0 && hint))) return undefined;
    throw new HeadraceError(
      `the answer's ${this.options.more ?? hint} says that there are more pages, but paging does not lead to them. ` +
        "Give paging: { next }, { token, param }, { page } or { offset } to match, or 'none' for this page alone.",
    );
  }

  totalOf(page: Page): number | undefined {
    const text = this.declared(page, 'total');
    if (text === undefined || /^\d+$/.test(text)) return text === undefined ? undefined : Number(text);
    throw new HeadraceError(`the answer's ${this.options.total} is not a number of rows. Check paging.total.`);
  }

  private get options(): HttpPaging {
    return typeof this.paging === 'string' ? {} : this.paging;
  }

  private declared({ body, records }: Page, option: 'more' | 'total'): string | undefined {
    const path = this.options[option];
    const value = path && valueAt(body, path);
    if (value !== undefined) return textOf(value) ?? '';
    if (!path || records.length === 0) return undefined;
    throw new HeadraceError(`the answer has nothing at ${path}. Check paging.${option}.`);
  }

  private following(asked: URL, { url, body, link, records }: Page): URL | undefined {
    const { next, token, param, page, offset } = this.options;
    const counter = page ?? offset;
    if (counter) {
      const step = page ? 1 : records.length;
      return records.length > 0 ? withParam(asked, counter, Number(asked.searchParams.get(counter)) + step) : undefined;
    }
    const path = next ?? token;
    if (!path) return link;
    const value = textOf(valueAt(body, path) || null);
    if (value === null) return undefined;
    if (param) return withParam(asked, param, value);
    if (/^(https?:|[/?.])|[?/]/i.test(value) && URL.canParse(value, url.href)) return new URL(value, url);
    throw new HeadraceError(`the answer's ${path} is not a URL. If it is a token, give paging: { token, param }.`);
  }

  private requireProgress(asked: URL, { records }: Page, next: URL | undefined): void {
    const content = records.length > 0 && fingerprint(records);
    this.emptyPages = content ? 0 : this.emptyPages + 1;
    this.seen.add(fingerprint(asked));
    const loop =
      (content && this.seen.has(content) && 'it repeats the rows of an earlier page') ||
      (next && this.seen.has(fingerprint(next)) && 'it leads to a page that has been read') ||
      (this.emptyPages > MAX_EMPTY_PAGES && `it follows ${plural(MAX_EMPTY_PAGES, 'empty page')}`);
    if (loop) throw new HeadraceError(`${loop}, so the paging goes in a loop. Check the names in paging.`);
    if (content) this.seen.add(content);
  }
}
