import { expect, test } from 'vitest';
import { jsonOfLines } from '../../engine/serve/json-rows.js';

const ESCAPES = { '\b': '\\b', '\f': '\\f', '\n': '\\n', '\r': '\\r', '\t': '\\t', '\v': '\\v', '\\': '\\\\' };
const copied = (text) => [...text].map((character) => ESCAPES[character] ?? character).join('');
const COLUMNS = [
  { name: 'text', type: 'VARCHAR' },
  { name: 'é "list"', type: 'VARCHAR[]' },
];

function expectJsonOf(texts) {
  const lines = texts.map((text) => Buffer.from(`${copied(text)}\t${copied(JSON.stringify([text]))}\tcursor\n`));
  const rows = texts.map((text) => ({ text, 'é "list"': [text] }));
  expect(jsonOfLines(COLUMNS, lines).toString()).toBe(JSON.stringify(rows));
}

test('every character is written as JSON has it, wherever it stands in a value', () => {
  const characters = [...Array.from({ length: 255 }, (_, index) => String.fromCharCode(index + 1)), '日', '🙂', '\\N'];
  for (let before = 0; before < 35; before++)
    expectJsonOf(
      characters.flatMap((character) => ['', character, 'v'].map((after) => 'x'.repeat(before) + character + after)),
    );
});

test('a page may be empty, or many megabytes of text that grows sixfold', () => {
  expectJsonOf([]);
  expectJsonOf(['', '\x01'.repeat(1_500_000), ...Array(300).fill('\x02'.repeat(2000)), '']);
});
