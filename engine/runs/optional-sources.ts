import { sourcesListing } from '../connectors/files/one-source.js';
import type { CorePlan } from '../definition/core-plan.js';
import { isReadByDate, sourceOf } from '../definition/lookup.js';
import type { SourcePlan } from '../definition/source.js';
import type { StepContext } from '../lake/step-context.js';
import { clearProblems, noteProblem, storedProblems } from '../lake/store/problems.js';
import { raiseAlert } from './alerts/alerts.js';
import { readRunInputs, type RunInput } from './run-inputs.js';
import type { RunRequest } from './run.js';

/** The sources that fetch this input by themselves. Nobody fetches what a run was handed. */
function ownersOf(plan: CorePlan, request: RunRequest, input: RunInput): SourcePlan[] {
  if (input.connector !== 'file') return [sourceOf(plan, input.reference)];
  return request.inputs && !request.isBackfill ? [] : sourcesListing(plan, input, request.date);
}

/** Whether the run goes on if this input fails. A run for one source alone does not. */
export function mayFail(plan: CorePlan, request: RunRequest, input: RunInput): boolean {
  const owners = ownersOf(plan, request, input);
  const fed = input.outcome?.batches.map(({ source }) => sourceOf(plan, source)) ?? [];
  return !request.read?.source && owners.length > 0 && [...owners, ...fed].every(({ optional }) => optional);
}

/** After a publication: marks the optional sources that failed in its run as stale, and those that were read as fresh. */
export async function recordStaleSources({ store, plan, runId }: StepContext, request: RunRequest): Promise<void> {
  const { database } = store;
  const optional = plan.sources.filter((source) => source.optional);
  const inputs = optional.length > 0 ? await readRunInputs(database, runId) : [];
  const stale = await storedProblems(database, plan.name, 'stale source');
  const gone = stale.filter(({ name }) => !optional.some((source) => source.name === name));
  for (const source of optional) {
    const { name } = source;
    const date = isReadByDate(source) ? request.date : '';
    const outcomes = inputs
      .filter((input) => ownersOf(plan, request, input).includes(source))
      .flatMap(({ outcome }) => (outcome && (date || !outcome.absence) ? outcome : []));
    if (outcomes.length === 0) continue;
    if (outcomes.every(({ fate }) => fate === 'loaded')) {
      gone.push(
        ...stale.filter((problem) => problem.name === name && (!problem.cause || !date || problem.cause === date)),
      );
      continue;
    }
    await database.transaction(async (transaction) => {
      const kind = 'stale source';
      const id = await noteProblem<typeof kind>(transaction, plan.name, { kind, name, cause: date, detail: {}, runId });
      const message =
        `The optional source ${name} failed${date && ` for ${date}`}, and ${plan.name} was published without its new rows. ` +
        `See why: headrace runs ${runId}`;
      await raiseAlert(transaction, { pipeline: plan.name, kind, name, cause: `problem ${id}`, message });
    });
  }
  await clearProblems(database, gone);
}
