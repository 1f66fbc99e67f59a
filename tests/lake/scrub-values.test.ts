import { expect, test } from 'vitest';
import { scrubOf } from '../../engine/runs/erasure/scrub-values.js';

const LONG = '12 Long Lane, Upper Little Snoring, Norfolk';
const scrub = scrubOf([
  'Ann',
  'Ann Lee',
  '+44 555 0100',
  LONG,
  ...Array.from({ length: 60_000 }, (_, n) => `order-${n}`),
]);

test.each([
  ['ANN LEE paid, and so did ann', '[erased] paid, and so did [erased]'],
  ['Anna and Joann stay', 'Anna and Joann stay'],
  ['call "+44 555 0100"', 'call "[erased]"'],
  [`"${LONG.slice(0, 35)}…" is no date`, '"[erased]" is no date'],
  ['order-59999, order-60000', '[erased], order-60000'],
])('erased values leave a message as whole words, however many they are: %s', (text, clean) => {
  expect(scrub(text)).toBe(clean);
});
