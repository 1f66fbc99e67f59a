import type { CheckPlan } from '../../definition/check.js';
import type { StepContext } from '../../lake/step-context.js';
import { clearProblems, noteProblem, storedProblems, type StoredProblem } from '../../lake/store/problems.js';
import { fingerprint } from '../../platform/support/fingerprint.js';

export const fullNameOf = ({ table, name }: CheckPlan): string => `${table}.${name}`;

/** The record of which checks are failing. It holds no rows: those are read from the lake when asked for. */
export class FailingChecks {
  private constructor(
    private readonly context: StepContext,
    private readonly problems: StoredProblem<'failing check'>[],
  ) {}

  static async read(context: StepContext): Promise<FailingChecks> {
    return new FailingChecks(context, await storedProblems(context.store.database, context.plan.name, 'failing check'));
  }

  has(check: CheckPlan): boolean {
    return this.problems.some(({ cause }) => cause === fingerprint(check));
  }

  /** Checks that have left the plan are forgotten. An erasure's lenient copies are not the plan's, and change nothing. */
  async update(failed: CheckPlan[], passed: CheckPlan[]): Promise<void> {
    const { store, plan, runId } = this.context;
    const isStanding = ({ cause }: StoredProblem): boolean =>
      plan.checks.some((check) => !passed.includes(check) && fingerprint(check) === cause);
    await clearProblems(
      store.database,
      this.problems.filter((problem) => !isStanding(problem)),
    );
    for (const check of plan.checks.filter((each) => failed.includes(each))) {
      await noteProblem<'failing check'>(store.database, plan.name, {
        kind: 'failing check',
        name: fullNameOf(check),
        cause: fingerprint(check),
        detail: { blocks: check.otherwise === 'fail' },
        runId,
      });
    }
  }
}
