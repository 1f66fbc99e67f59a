// An input that is held or refused fails one run, and the next may well complete. It stays a problem until its rows are in.
import type { MergeReport } from '../bronze/merge-report.js';
import { isStaged } from '../connectors/inbox/inbox.js';
import { isReadByDate, namesOf, sourceOf } from '../definition/lookup.js';
import type { Plan } from '../definition/pipeline.js';
import { clearProblems, noteProblem, storedProblems, type StoredProblem } from '../lake/store/problems.js';
import type { Queryable } from '../platform/postgres/database.js';
import { sum } from '../platform/support/collections.js';
import { fingerprint } from '../platform/support/fingerprint.js';
import { mayFail } from './optional-sources.js';
import { readRunInputs, titleOf, type RunInput } from './run-inputs.js';
import type { Run, RunRequest } from './run.js';

type Unloaded = Pick<StoredProblem<'unloaded input'>, 'name' | 'cause' | 'detail'>;

function described(plan: Plan, date: string, input: RunInput, held: MergeReport['held'] = {}): Unloaded {
  const { batches } = input.outcome!;
  const staged = batches.filter((batch) => batch.kind === 'staged');
  const isFile = input.connector === 'file';
  const content = batches.length > 0 ? fingerprint(batches.map(({ hash }) => hash)) : '';
  return {
    name: isFile ? input.origin : input.reference,
    cause: isFile ? content : isReadByDate(sourceOf(plan, input.reference)) ? date : '',
    detail: {
      title: titleOf(input),
      date,
      sources: [...new Set(batches.map(({ source }) => source))],
      heldBatches: staged.flatMap(({ batch }) => (batch in held ? batch : [])),
      rows: staged.length > 0 ? sum(staged.map(({ rows }) => rows.read)) : null,
    },
  };
}

/** A name alone is not enough, since each day's changes may come under the same one. */
function makesUpFor(plan: Plan, date: string, input: RunInput, { name, cause, detail: lost }: Unloaded): boolean {
  const loaded = described(plan, date, input);
  if (input.connector !== 'file') return loaded.name === name && loaded.cause === cause;
  const { title, rows, sources } = loaded.detail;
  const isCorrection = title === lost.title && (date === lost.date || (rows !== null && rows === lost.rows));
  const isReplaced = (source: string): boolean =>
    sources.includes(source) && sourceOf(plan, source).mode === 'snapshot' && !sourceOf(plan, source).replaceBy;
  const isSuperseded =
    rows !== null &&
    date >= lost.date &&
    (lost.sources.length > 0 ? lost.sources : namesOf(plan.sources)).every(isReplaced);
  return isCorrection || isSuperseded || (cause !== '' && cause === loaded.cause);
}

/** For a run that completes, or that fails with the `report` of its merge if that has committed. */
export async function recordUnloadedInputs(
  database: Queryable,
  plan: Plan,
  { id: runId, status }: Pick<Run, 'id' | 'status'>,
  request: RunRequest,
  report?: MergeReport,
): Promise<void> {
  const known = await storedProblems(database, plan.name, 'unloaded input');
  if (known.length === 0 && status === 'completed') return;
  const inputs = await readRunInputs(database, runId);
  const withdrawn = ((status === 'completed' || report) && request.withdraw) || [];
  const isSettled = (problem: Unloaded): boolean =>
    (problem.detail.heldBatches.length > 0 && problem.detail.heldBatches.every((batch) => withdrawn.includes(batch))) ||
    inputs.some(
      (input) =>
        input.outcome?.fate === 'loaded' && !input.outcome.absence && makesUpFor(plan, request.date, input, problem),
    );
  await clearProblems(database, known.filter(isSettled));

  const refused = inputs.filter(
    (input) => input.outcome?.fate === 'refused' && !input.outcome.isMissing && !mayFail(plan, request, input),
  );
  const unread = (request.inbox ?? [])
    .filter(
      (file) =>
        isStaged(file) && !inputs.some(({ reference, outcome }) => reference === file.reference && outcome?.fate),
    )
    .map((file, position) => ({ ...file, position, connector: 'file', outcome: { batches: [] } }));
  for (const input of [...refused, ...unread]) {
    const problem = described(plan, request.date, input, report?.held);
    await noteProblem<'unloaded input'>(database, plan.name, { kind: 'unloaded input', ...problem, runId });
  }
}
