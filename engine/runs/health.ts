import type { Plan } from '../definition/pipeline.js';
import { clearProblems, storedProblems, type StoredProblem } from '../lake/store/problems.js';
import type { Store } from '../lake/store/store.js';
import type { Queryable } from '../platform/postgres/database.js';
import { NotFoundError } from '../platform/support/errors.js';
import { silentSources, staleLimits } from './alerts/stale-sources.js';
import { listDestinations } from './destinations/manage.js';
import { LiveVersions } from './live-versions.js';
import { listSchedules } from './schedules/schedules.js';
import { listStreams } from './streams/status.js';

export const PROBLEM_KINDS = [
  'failed run',
  'failing check',
  'unloaded input',
  'stale source',
  'paused schedule',
  'stream',
  'destination',
] as const;

/** A reason not to trust that a pipeline's results are whole and current. */
export interface Problem {
  kind: (typeof PROBLEM_KINDS)[number];
  /** The run, check, file, source, schedule, topic or destination. */
  name: string;
  severity: 'error' | 'warning';
  message: string;
  since?: string;
  /** The last run that met it. */
  runId?: string;
  /** Set if it can be dismissed. */
  id?: number;
}

function problemOf(stored: StoredProblem): Problem {
  const { id, kind, name, cause, since, runId } = stored;
  const common = { kind, name, since, runId };
  switch (stored.kind) {
    case 'failing check':
      return stored.detail.blocks
        ? { ...common, severity: 'error', message: `The check ${name} fails, so nothing new is published.` }
        : { ...common, id, severity: 'warning', message: `The check ${name} warns of some rows.` };
    case 'unloaded input': {
      const { title, date, heldBatches } = stored.detail;
      const message = `${title}, for ${date}, ${heldBatches.length > 0 ? 'was held' : 'was not read'} and has not been loaded since.`;
      return { ...common, id, name: title, severity: 'error', message };
    }
    case 'stale source': {
      const message = `The optional source ${name} is stale: it failed${cause && ` for ${cause}, which needs a backfill`}.`;
      return { ...common, id, severity: 'warning', message };
    }
  }
}

/** A run that was cancelled has mended nothing. */
function lastFailure(database: Queryable, pipeline: string): Promise<Problem[]> {
  return database.query<Problem>(
    `select 'failed run' as kind, id as name, 'error' as severity, error as message, finished_at as since, id as "runId"
     from (select id, status, error, finished_at from headrace.runs
       where pipeline = $1 and status in ('completed', 'failed') order by position desc limit 1) last
     where status = 'failed'`,
    [pipeline],
  );
}

async function automationProblems(database: Queryable, plan: Plan): Promise<Problem[]> {
  const problems: Problem[] = [];
  const add = (kind: Problem['kind'], name: string, message: string, isError = false): void =>
    void problems.push({ kind, name, message, severity: isError ? 'error' : 'warning' });
  for (const { name, isPaused } of await listSchedules(database, plan.name))
    if (isPaused) add('paused schedule', name, `The schedule ${name} is paused.`);
  for (const { pipeline, topic, status, problem } of plan.stream ? await listStreams(database) : []) {
    const state = status === 'failed' ? 'has failed' : status === 'running' ? 'is held up' : `is ${status}`;
    if (pipeline === plan.name && (status !== 'running' || problem))
      add('stream', topic, `The stream ${state}. ${problem ?? ''}`.trim(), status === 'failed');
  }
  const destinations = plan.destinations?.length ? await listDestinations(new LiveVersions(database), plan.name) : [];
  for (const { name, status } of destinations)
    if (status === 'failing' || status === 'paused')
      add('destination', name, `The destination ${name} is ${status}.`, status === 'failing');
  return problems;
}

/** All that is wrong with a pipeline now, errors first. */
export async function problemsOf(store: Store, plan: Plan): Promise<Problem[]> {
  const { database } = store;
  const stored = (await storedProblems(database, plan.name)).map(problemOf);
  const isExplained = ({ runId }: Problem): boolean =>
    stored.some((problem) => problem.runId === runId && problem.severity === 'error');
  const limits = Object.keys(plan.staleAfterHours ?? {}).length > 0 ? await staleLimits(database, plan.name) : [];
  const problems: Problem[] = [
    ...(await lastFailure(database, plan.name)).filter((failure) => !isExplained(failure)),
    ...stored,
    ...(await silentSources(store, limits)).map(({ name, message }) => ({
      kind: 'stale source' as const,
      name,
      severity: 'warning' as const,
      message,
    })),
    ...(await automationProblems(database, plan)),
  ];
  return problems.toSorted((a, b) => a.severity.localeCompare(b.severity));
}

/** For a problem that was mended in a way that no run can tell. It returns if a run meets it again. */
export async function dismissProblem(database: Queryable, pipeline: string, id: number): Promise<void> {
  if (!(await storedProblems(database, pipeline)).some((problem) => problemOf(problem).id === id))
    throw new NotFoundError(`${pipeline} has no problem ${id} that can be dismissed.`);
  await clearProblems(database, [{ id }]);
}
