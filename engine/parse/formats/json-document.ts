import type { Token } from 'stream-json/core/parser.js';
import { HeadraceError, messageOf } from '../../platform/support/errors.js';
import { formatCount, plural } from '../../platform/support/text.js';
import type { TextFile } from './decode.js';
import type { Document } from './documents.js';
import { requireOnlyPage } from '../download.js';
import { EnvelopeBuilder } from './envelope-builder.js';
import { quoteLongNumbers } from './exact-json.js';
import { matchHeaders } from '../layout/headers.js';
import { MAX_ROW_BYTES } from '../limits.js';
import { ForeignFileError } from '../layout/match-source.js';
import { Spool } from './spool.js';
import type { IntakeContext } from '../table.js';
import { listed } from '../wording.js';

/** An envelope has a few arrays. An object with more is a map from names to lists, and no table. */
const MAX_ARRAYS = 100;
const ROOT = '';
const END_OF_INPUT = Symbol.for('object-stream.none');

/** The elements of one array, each as JSON text beside its position. */
interface Elements {
  path: string;
  spool: Spool;
  objects: number;
  first?: string;
}

/** Where a document has its rows: in some array, at its top level, or as arrays of which the first is the header. */
type Shape = 'arrays' | 'roots' | 'grid';

/** Writes tokens as JSON text again. Numbers keep their digits. */
class ValueWriter {
  text = '';
  private depth = 0;
  private needsComma = false;
  /** Where the commas between the value's own items are. */
  private readonly commas: number[] = [];

  /** Gives true when the value is complete. */
  add(token: Token): boolean {
    const isEnd = token.name === 'endObject' || token.name === 'endArray';
    const isStart = token.name === 'startObject' || token.name === 'startArray';
    if (this.needsComma && !isEnd) {
      if (this.depth === 1) this.commas.push(this.text.length);
      this.text += ',';
    }
    if (token.name === 'keyValue') this.text += `${JSON.stringify(token.value)}:`;
    else if (token.name === 'stringValue') this.text += JSON.stringify(token.value);
    else if ('value' in token) this.text += String(token.value);
    else this.text += token.name.endsWith('Object') ? (isEnd ? '}' : '{') : isEnd ? ']' : '[';
    this.depth += Number(isStart) - Number(isEnd);
    this.needsComma = !isStart && token.name !== 'keyValue';
    return this.depth === 0;
  }

  /** An array as an object with these keys. One of another length stays as it is, and goes to quarantine. */
  withKeys(keys: string[]): string {
    if (!this.text.startsWith('[') || this.text === '[]' || this.commas.length + 1 !== keys.length) return this.text;
    const item = (index: number): string =>
      this.text.slice((this.commas[index - 1] ?? 0) + 1, this.commas[index] ?? -1);
    return `{${keys.map((key, index) => `${JSON.stringify(key)}:${item(index)}`).join(',')}}`;
  }
}

/** Sorts the elements of a document's outermost arrays into one spool for each. */
class ArraySplitter {
  readonly arrays = new Map<string, Elements>();
  /** The keys of the outermost object. */
  readonly rootKeys: string[] = [];
  roots = 0;
  /** Kept only for a download, where it may show a further page. */
  readonly envelope: EnvelopeBuilder | undefined;
  private readonly open: { isArray: boolean; path: string; key: string }[] = [];
  private element: ValueWriter | undefined;
  private header: string[] | undefined;

  constructor(
    private readonly document: Document,
    private readonly context: IntakeContext,
    private readonly shape: Shape,
  ) {
    this.envelope = document.answer && shape === 'arrays' ? new EnvelopeBuilder() : undefined;
  }

  take(token: Token): void {
    this.envelope?.take(token);
    const parent = this.open.at(-1);
    // The World Bank's API puts its rows in an array inside the outermost one.
    const isNested = token.name === 'startArray' && this.open.length === 1 && this.shape !== 'grid';
    if (parent ? parent.isArray && token.name !== 'endArray' && !isNested : this.shape === 'roots')
      this.element ??= new ValueWriter();
    if (this.element) return this.continueElement(this.element, token, parent?.path ?? ROOT);

    if (token.name === 'keyValue') {
      parent!.key = token.value;
      if (this.open.length === 1) this.rootKeys.push(token.value);
    } else if (token.name === 'startObject' || token.name === 'startArray') {
      if (!parent) this.roots++;
      const path = parent ? [parent.path, parent.isArray ? '[]' : parent.key].filter(Boolean).join('.') : ROOT;
      this.open.push({ isArray: token.name === 'startArray', path, key: '' });
    } else if (token.name === 'endObject' || token.name === 'endArray') this.open.pop();
  }

  private continueElement(element: ValueWriter, token: Token, path: string): void {
    const isComplete = element.add(token);
    if (element.text.length > MAX_ROW_BYTES) {
      throw new HeadraceError(
        `${this.document.name} has a row of more than ${MAX_ROW_BYTES / 1e6} MB. Export its rows as one array of objects.`,
      );
    }
    if (!isComplete) return;
    this.element = undefined;
    if (this.shape === 'grid' && !this.header) {
      const names = (JSON.parse(element.text) as unknown[]).map(String);
      this.header = names.map((name, at) => (names.indexOf(name) < at ? `${name} ${at + 1}` : name));
      return;
    }
    const text = this.header ? element.withKeys(this.header) : element.text;
    if (!this.arrays.has(path) && this.arrays.size < MAX_ARRAYS)
      this.arrays.set(path, { path, spool: new Spool(this.context.scratch, '\t'), objects: 0 });
    const elements = this.arrays.get(path);
    if (!elements)
      throw new ForeignFileError(
        `${this.document.name} holds over ${MAX_ARRAYS} arrays. Export its rows as one array of objects.`,
      );
    elements.spool.addFields(elements.spool.rows + 1, [quoteLongNumbers(text, this.context.settings.flatten)]);
    if (!text.startsWith('{')) return;
    elements.objects++;
    elements.first ??= text;
  }
}

/** The parser also takes comments after // and trailing commas. */
async function split(document: Document, text: TextFile, context: IntakeContext, shape: Shape): Promise<ArraySplitter> {
  const splitter = new ArraySplitter(document, context, shape);
  // The parser's stream hands over one token at a time. Called directly, it gives those of a whole block.
  const { jsoncParser } = await import('stream-json/core/jsonc/parser.js');
  const options = {
    streamValues: false,
    jsonStreaming: true,
    streamWhitespace: false,
    streamComments: false,
    packComments: false,
  };
  const parse = jsoncParser(options) as (chunk: string | symbol) => symbol | { values: Token[] };
  const feed = async (chunk: string | symbol): Promise<void> => {
    try {
      const tokens = parse(chunk);
      if (typeof tokens === 'object') for (const token of tokens.values) splitter.take(token);
    } catch (error) {
      if (error instanceof HeadraceError) throw error;
      const rows = Math.max(0, ...[...splitter.arrays.values()].map(({ spool }) => spool.rows));
      throw new HeadraceError(
        `${document.name} is not valid JSON after about ${plural(rows, 'row')} (${messageOf(error)}). ` +
          'It may have been cut short; export or download it again. If it holds NaN or Infinity, write them as null or in ' +
          'quotes, and remove any # comments and Markdown fences.',
      );
    }
    await Promise.all([...splitter.arrays.values()].map(({ spool }) => spool.flush()));
  };
  for await (const block of text.blocks()) await feed(block.toString());
  await feed(END_OF_INPUT);
  return splitter;
}

/**
 * Streams a JSON document and gives its rows: the objects of an array, which may lie inside an envelope, or else the
 * top-level objects. Of several arrays it takes the one with most columns of a source, and then the longest.
 */
export async function jsonDocumentRows(
  document: Document,
  text: TextFile,
  head: string,
  context: IntakeContext,
): Promise<{ spool: Spool; warnings: string[] }> {
  const { name: file, answer } = document;
  const shape = /^\s*\[\s*\[\s*"/.test(head) ? 'grid' : 'arrays';
  const { arrays, roots, rootKeys, envelope } = await split(document, text, context, shape);
  const fit = (keys: string[]): number =>
    Math.max(0, ...context.sources.map(({ columns }) => matchHeaders(columns, keys).size));
  const [best, ...others] = [...arrays.values()]
    .flatMap((array) => (array.first ? [{ ...array, fit: fit(Object.keys(JSON.parse(array.first) as object)) }] : []))
    .sort((a, b) => b.fit - a.fit || b.objects - a.objects || b.path.length - a.path.length);

  if (rootKeys.length > 0 && (!best || roots > 1 || fit(rootKeys) >= Math.max(1, best.fit))) {
    const { spool } = (await split(document, text, context, 'roots')).arrays.get(ROOT)!;
    const doubt = `${file} holds no array of objects, so it is read as one row. If it is a table, export it with one object for each row.`;
    return { spool, warnings: roots === 1 && context.sources.length === 0 ? [doubt] : [] };
  }
  if (!best) throw new ForeignFileError(`${file} holds no array of objects. Export it with one object for each row.`);
  if (answer && envelope) requireOnlyPage(answer, best.spool.rows, envelope.around(best.path));
  const skipped = others.map(({ path, objects }) => `${path || 'the outer array'} (${formatCount(objects)})`);
  const warning = `${file}: the rows are the ${plural(best.objects, 'object')} in ${best.path || 'the outer array'}. Skipped the objects in ${listed(skipped)}.`;
  return { spool: best.spool, warnings: skipped.length > 0 ? [warning] : [] };
}
