import { expect, test } from 'vitest';
import { stagesOf } from '../../engine/runs/plan/stages.js';

/** `b:a` is a step b that waits for a. A capital letter is a step that joins no other. */
const stepsOf = (graph) =>
  graph.split(' ').map((node) => {
    const [name, after = ''] = node.split(':');
    return { name, kind: 'build', target: name, after: [...after] };
  });
const canJoin = ({ name }) => name === name.toLowerCase();

test.each([
  ['a b:a c:a d', ['a, b, c, d']],
  ['a B:a c:B d:a', ['a, d', 'B after a, d', 'c after B']],
  ['a B c:aB d:c', ['a', 'B', 'c, d after a; B']],
  ['b:z c:b', ['b, c']],
  ['A B:A C:A', ['A', 'B after A', 'C after A']],
])('the steps %s form the stages %j', (graph, expected) => {
  const stages = stagesOf(stepsOf(graph), canJoin);
  expect(stages.map(({ name, after }) => (after.length > 0 ? `${name} after ${after.join('; ')}` : name))).toEqual(
    expected,
  );
});

test('a stage of many tables has a name that Temporal takes', () => {
  const steps = Array.from({ length: 500 }, (_, at) => ({
    name: `build t${at}`,
    kind: 'build',
    target: `t${at}`,
    after: [],
  }));
  expect(stagesOf(steps, () => true).map(({ name }) => name)).toEqual(['build t0, and 499 more']);
});
