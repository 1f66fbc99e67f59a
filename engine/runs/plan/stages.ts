import { groupBy } from '../../platform/support/collections.js';
import type { Step, StepKind } from './steps.js';

/** Steps of one kind that are done in one activity. */
export interface Stage {
  name: string;
  /** A preload does part of the publish step early, and has no line of its own in the run's record. */
  kind: StepKind | 'preload';
  steps: Pick<Step, 'name' | 'target'>[];
  /** The stages that must finish first. */
  after: string[];
}

/** Temporal limits the size of an activity's summary. */
const MAX_NAME_LENGTH = 180;

function nameOf([first, ...others]: Step[]): string {
  const name = [first!.name, ...others.map(({ target }) => target)].join(', ');
  return name.length > MAX_NAME_LENGTH ? `${first!.name}, and ${others.length} more` : name;
}

/**
 * Joins the steps for which `canJoin` holds into as few stages as their order allows, and makes each other step a stage.
 * A step that is not among `steps` counts as done.
 */
export function stagesOf(steps: Step[], canJoin: (step: Step) => boolean): Stage[] {
  const levels = new Map<string, number>();
  const earlierOf = ({ after }: Step): Step[] => steps.filter(({ name }) => after.includes(name));
  for (const step of steps) {
    const joins = (earlier: Step): boolean => earlier.kind === step.kind && canJoin(earlier) && canJoin(step);
    const reached = earlierOf(step).map((earlier) => levels.get(earlier.name)! + (joins(earlier) ? 0 : 1));
    levels.set(step.name, Math.max(0, ...reached));
  }
  const inOrder = steps.toSorted((a, b) => levels.get(a.name)! - levels.get(b.name)!);
  const groups = [
    ...groupBy(inOrder, (step) => (canJoin(step) ? `${levels.get(step.name)} ${step.kind}` : step.name)).values(),
  ];
  return groups.map((members) => ({
    name: nameOf(members),
    kind: members[0]!.kind,
    steps: members.map(({ name, target }) => ({ name, target })),
    after: groups
      .filter(
        (other) => other !== members && members.some(({ after }) => other.some(({ name }) => after.includes(name))),
      )
      .map(nameOf),
  }));
}

/** Has each of `tables` preloaded as soon as it is built, and the publication wait for that. */
export function withPreloads(stages: Stage[], tables: string[]): Stage[] {
  const preloads = tables.map((target): Stage => {
    const name = `preload ${target}`;
    const built = stages.filter(({ kind, steps }) => kind !== 'train' && steps.some((step) => step.target === target));
    return { name, kind: 'preload', steps: [{ name, target }], after: built.map((stage) => stage.name) };
  });
  const waiting = preloads.map(({ name }) => name);
  return stages.flatMap((stage) =>
    stage.kind === 'publish' ? [...preloads, { ...stage, after: [...stage.after, ...waiting] }] : stage,
  );
}
