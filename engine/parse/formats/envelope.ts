/** What a JSON answer holds besides its rows. */
export interface Envelope {
  body: unknown;
  /** The path to the rows, whose own fields say nothing about pages. */
  rowsPath: string;
}

/** One value that may describe the paging. */
export interface Field {
  /** Its path in the envelope, or `header NAME`. */
  name: string;
  /** Its key in lower-case words: `next page token` for `nextPageToken`. */
  words: string;
  /** Likewise, the keys above it. */
  parents: string[];
  /** Empty for null. */
  text: string;
  /** It lies beside the rows or in an object such as `meta`, where even a word such as `total` is about the rows. */
  isAboutRows: boolean;
}

const PAGING_OBJECT = /\b(meta|metadata|paging|pagination|paginator|pager|pages?|info|links?|cursors?|total|next)\b/;
/** Headers are often named `X-Pagination-Total` or `X-WP-Total`. */
const HEADER_PREFIX = /^(x )?((pagination|paging|wp|ms|api|sforce) )?/;

/** An instance of a class stands for a number that keeps its digits. */
const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' &&
  value !== null &&
  [null, Object.prototype].includes(Object.getPrototypeOf(value) as object | null);

/** Without any namespace, as in `@odata.nextLink` and `hydra:next`. */
export function wordsOf(key: string): string {
  const spaced = key.replace(/^.*[.:]/, '').replace(/([a-z\d])([A-Z])/g, '$1 $2');
  return (spaced.toLowerCase().match(/[a-z\d]+/g) ?? []).join(' ');
}

/** The address in an item of `links: [{ rel: 'next', href }]`. */
function nextLinkIn(item: unknown): unknown {
  return isObject(item) && /^next$/i.test(String(item.rel ?? item.relation)) && (item.href ?? item.url ?? item.uri);
}

/** The envelope's values at any depth, but for those of the rows and of other collections. */
export function envelopeFields({ body, rowsPath }: Envelope): Field[] {
  const isOnPath = (name: string): boolean => `${rowsPath}.`.startsWith(`${name}.`);
  const walk = (value: unknown, name: string, keys: string[], isAboutRows: boolean): Field[] => {
    if (name === rowsPath) return [];
    const leadsToRows = name === '' || isOnPath(name);
    const below = (key: string | number): string => (name ? `${name}.${key}` : String(key));
    const words = keys.at(-1) ?? '';
    if (Array.isArray(value)) {
      if (leadsToRows)
        return value.flatMap((item, index) => {
          const fromEnd = below(index - value.length);
          return walk(item, isOnPath(fromEnd) ? fromEnd : below(index), keys, true);
        });
      const link = value.map(nextLinkIn).find(Boolean);
      if (link) return walk(link, name, [...keys, 'next'], isAboutRows);
      // A token may be a list of sort keys.
      return value.some(isObject) ? [] : walk(value.join(), name, keys, isAboutRows);
    }
    if (!isObject(value))
      return [{ name, words, parents: keys.slice(0, -1), text: String(value ?? '').trim(), isAboutRows }];
    const isPaging = leadsToRows || keys.length === 0 || PAGING_OBJECT.test(words);
    const holdsOtherRows = ['nodes', 'edges', 'data', 'items', 'results'].some((key) => Array.isArray(value[key]));
    if (!isPaging && holdsOtherRows) return [];
    return Object.entries(value).flatMap(([key, member]) =>
      walk(member, below(key), [...keys, wordsOf(key)], isPaging),
    );
  };
  return walk(body, '', [], true);
}

export function headerFields(headers: Headers): Field[] {
  return [...headers].flatMap(([key, text]) => {
    const field = { name: `header ${key}`, parents: [], isAboutRows: true };
    if (key === 'content-range') {
      // A range of bytes is whole if it starts at 0 and ends at the last.
      const [, last, size = ''] = /(?:(\d+)|\*)\/(\d+)$/.exec(text) ?? [];
      return text.startsWith('bytes')
        ? [{ ...field, words: 'truncated', text: String(Number(last) + 1 < Number(size)) }]
        : [{ ...field, words: 'total count', text: size }];
    }
    if (key !== 'x-pagination') return [{ ...field, words: wordsOf(key).replace(HEADER_PREFIX, ''), text }];
    return [...text.matchAll(/"(\w+)"\s*:\s*"?([^",}]*)/g)].map(([, member, value]) => ({
      ...field,
      words: wordsOf(member!),
      text: value!.trim(),
    }));
  });
}
