import type { Token } from 'stream-json/core/parser.js';
import type { Envelope } from './envelope.js';

/** A list of links has no more items than this, and the rows need not be kept. */
const MAX_ITEMS = 10;

/** Builds a streamed JSON document with only the first items of each array, so that it is small however many rows it has. */
export class EnvelopeBuilder {
  private readonly roots: unknown[] = [];
  private readonly open: (unknown[] | Record<string, unknown>)[] = [this.roots];
  private key = '';

  take(token: Token): void {
    if (token.name === 'keyValue') this.key = token.value;
    else if (token.name === 'endObject' || token.name === 'endArray') this.open.pop();
    else if (token.name === 'startArray') this.open.push(this.add([]));
    else if (token.name === 'startObject') this.open.push(this.add(Object.create(null) as Record<string, unknown>));
    else if ('value' in token) this.add(token.value);
  }

  private add<T>(value: T): T {
    const parent = this.open.at(-1)!;
    if (!Array.isArray(parent)) parent[this.key] = value;
    else if (parent.length < MAX_ITEMS) parent.push(value);
    return value;
  }

  /** @param rowsPath `[]` stands for an array inside the outermost one */
  around(rowsPath: string): Envelope {
    const [body] = this.roots;
    const nested = rowsPath === '[]' && Array.isArray(body);
    return { body, rowsPath: nested ? String(body.findIndex((item) => Array.isArray(item))) : rowsPath };
  }
}
