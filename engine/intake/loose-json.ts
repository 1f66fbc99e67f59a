import { MAX_ROW_BYTES } from './limits.js';

const STRING = String.raw`"[^"\\\n]*(?:\\.[^"\\\n]*)*`;
const COMMENT = '(?://|#|```).*';
/** The first group is a token that may go on in the next chunk. */
const TOKENS = new RegExp(
  String.raw`${STRING}"|(${STRING}\\?$|${COMMENT}$|[-/\`A-Za-z]{1,9}$)|${COMMENT}|NaN|-?Infinity`,
  'g',
);

/**
 * JSON as Python and people write it, for a strict parser: NaN and Infinity get quotes, and comments and Markdown
 * fences are removed.
 */
export async function* strictJson(chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let rest = '';
  const convert = (text: string): string => {
    rest = '';
    return text.replace(TOKENS, (token, unfinished?: string) => {
      if (unfinished === undefined) return token.startsWith('"') ? token : /^[-NI]/.test(token) ? `"${token}"` : '';
      if (unfinished.length > MAX_ROW_BYTES) return token;
      rest = unfinished;
      return '';
    });
  };
  for await (const chunk of chunks) yield convert(rest + chunk.toString());
  yield convert(`${rest}\n`);
}
