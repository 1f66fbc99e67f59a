import { expect, test } from 'vitest';
import { differencesBetween } from '../../engine/definition/differences.js';

test('checks of one name on different tables are told apart', () => {
  const check = (table, expected) => ({ name: 'positive', table, rule: { expect: expected } });
  const before = { checks: [check('a', 'n > 0'), check('b', 'n > 0')] };
  expect(differencesBetween(before, before)).toEqual([]);
  expect(differencesBetween(before, { checks: [check('a', 'n > 0'), check('b', 'n > 1')] })).toEqual([
    'Changes check positive on b',
  ]);
});
