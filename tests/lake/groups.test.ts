import { expect, test } from 'vitest';
import { groupSteps } from '../../engine/steps/groups.js';

/** `c:ab` is a step c that waits for a and b. */
const stepsOf = (graph) =>
  graph.split(' ').map((each) => ({ name: each[0], kind: 'build', after: [...each.slice(2)] }));

test.each([
  ['a b:a c:b', 2, ['abc']],
  ['a b', 2, []],
  ['a b c:a d:b e:cd f g h', 2, ['acbde', 'fgh']],
  ['a b c d e f', 3, ['ad', 'be', 'cf']],
  // Once a is done, the others can go side by side.
  ['a b:a c:a d:a e:a', 2, []],
  ['a b:a c:a d:a e:a', 1, ['abcde']],
])('the steps %s on %i cores form the groups %j', (graph, cores, expected) => {
  expect(groupSteps(stepsOf(graph), cores).map((group) => group.join(''))).toEqual(expected);
});
