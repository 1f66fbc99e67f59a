import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import iconv from 'iconv-lite';
import { listed } from '../wording.js';

type Chardetng = Record<string, (...numbers: number[]) => number> & { memory: { buffer: ArrayBuffer } };
declare const WebAssembly: {
  instantiate(code: Buffer, imports: object): Promise<{ instance: { exports: Chardetng } }>;
};

/** Asks chardetng, Firefox's detector. Its package's JavaScript needs a flag on Node 20, so the module is called directly. */
async function detect(bytes: Buffer): Promise<string> {
  const file = createRequire(import.meta.url).resolve('chardetng-wasm/dist/chardetng_wasm_bg.wasm');
  const imports = { './chardetng_wasm_bg.js': { __wbindgen_throw: (): void => {} } };
  const wasm = (await WebAssembly.instantiate(readFileSync(file), imports)).instance.exports;
  const [input, result] = [wasm.__wbindgen_malloc!(bytes.length), wasm.__wbindgen_malloc!(8)];
  bytes.copy(Buffer.from(wasm.memory.buffer), input);
  const detector = wasm.encodingdetector_new!();
  wasm.encodingdetector_feed!(detector, input, bytes.length, 0);
  wasm.encodingdetector_guess!(result, detector, 0, 0, 0);
  const [start, length] = new Int32Array(wasm.memory.buffer, result, 2);
  return Buffer.from(wasm.memory.buffer, start, length).toString().toLowerCase();
}

/** The likeliest encoding of text that is not UTF-8, and words in which the user can check it. */
export async function guessEncoding(sample: Buffer): Promise<{ encoding: string; words: string }> {
  // It would take each pound sign for a Polish Ł.
  const encoding = await detect(Buffer.from(sample.toString('latin1').replace(/£(?=[\s\d)])/g, ''), 'latin1'));
  // Each word brings a new letter, since encodings share some of theirs.
  const letters = new Set<string>();
  const words = (iconv.decode(sample, encoding).match(/[^\s,;|"]+/g) ?? []).filter((word) => {
    const before = letters.size;
    for (const letter of word.match(/\P{ASCII}/gu) ?? []) letters.add(letter);
    return letters.size > before;
  });
  return { encoding, words: words.length > 0 ? `, which gives ${listed(words.map((word) => `"${word}"`))}` : '' };
}
