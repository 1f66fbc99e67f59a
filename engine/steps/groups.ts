// After a small change, a table's step costs more in its commit and its trip through Temporal than in its rows. So such
// steps are done in groups, each in one activity and one commit.
import type { Step } from '../plans/steps.js';

/** A worker has room for six activities. */
const MAX_GROUPS = 6;
/** A longer chain is worth a wait for its first step, if others can then run side by side. */
const FEW_STEPS = 4;

/** The sets of steps between which nothing waits, each in the given order. */
function independentSets(steps: Step[]): Step[][] {
  let sets: Step[][] = [];
  for (const step of steps) {
    const awaited = sets.filter((set) => set.some(({ name }) => step.after.includes(name)));
    sets = [...sets.filter((set) => !awaited.includes(set)), [...awaited.flat(), step]];
  }
  return sets;
}

/** Shares `steps` among groups that keep `cores` busy and never wait for each other. A step that would be alone is left out. */
export function groupSteps(steps: Step[], cores: number): string[][] {
  const sets = independentSets(steps);
  const fansOut = sets.length === 1 && steps.length > FEW_STEPS && independentSets(steps.slice(1)).length > 1;
  if (fansOut && cores > 1) return [];
  const groups: Step[][] = Array.from({ length: Math.min(cores, MAX_GROUPS) }, () => []);
  for (const set of sets.sort((a, b) => b.length - a.length))
    groups.reduce((shortest, group) => (group.length < shortest.length ? group : shortest)).push(...set);
  return groups.filter((group) => group.length > 1).map((group) => group.map(({ name }) => name));
}
