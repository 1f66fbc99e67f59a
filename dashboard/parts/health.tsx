import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useAction } from '../client/action.js';
import { answer, api } from '../client/api.js';
import { queries, useCanWrite } from '../client/live.js';
import type { Pipeline, Problem } from '../client/types.js';
import { Folded } from './folded.js';
import { Failure, Notice } from './states.js';
import { Moment } from './time.js';

/** A pipeline's health in words, and the mark for it. A run in progress hides no problem. */
export function healthOf({ error, problems: [worst], lastRun, publication }: Pipeline): {
  mark: string;
  words: string;
} {
  if (error) return { mark: 'failed', words: 'broken' };
  if (worst?.severity === 'error') return { mark: 'failed', words: 'failing' };
  if (worst) return { mark: 'warning', words: worst.kind === 'stale source' ? 'stale' : 'needs a look' };
  if (lastRun && !lastRun.finishedAt) return { mark: lastRun.status, words: lastRun.status };
  return publication ? { mark: 'completed', words: 'healthy' } : { mark: 'pending', words: 'not published' };
}

/** The page on which a problem can be put right. */
function remedyOf(pipeline: string, { kind, runId }: Problem): { label: string; href: string } {
  if (kind === 'failing check') return { label: 'See its rows', href: `/pipelines/${pipeline}/checks` };
  if (runId) return { label: 'Open the run', href: `/runs/${runId}` };
  if (kind === 'stale source') return { label: 'Open Batches', href: `/pipelines/${pipeline}/batches` };
  return { label: 'Open Automation', href: `/pipelines/${pipeline}/automation` };
}

function ProblemNotice({ pipeline, problem }: { pipeline: string; problem: Problem }): ReactNode {
  const { id, severity, message, since } = problem;
  const { label, href } = remedyOf(pipeline, problem);
  const canWrite = useCanWrite();
  const dismiss = useAction(
    () => answer(api.DELETE('/api/pipelines/{pipeline}/problems/{id}', { params: { path: { pipeline, id: id! } } })),
    { onSuccess: () => queries.invalidateQueries({ queryKey: ['pipelines'] }) },
  );
  return (
    <Notice tone={severity}>
      <Folded text={message} />{' '}
      <span className="actions">
        {since && (
          <span>
            Noticed <Moment at={since} />.
          </span>
        )}
        <Link href={href}>{label}</Link>
        {canWrite && id !== undefined && (
          <button className="inline" disabled={dismiss.isPending} onClick={() => dismiss.start()}>
            Dismiss
          </button>
        )}
      </span>
      <Failure error={dismiss.error} />
    </Notice>
  );
}

const FIRST_PROBLEMS = 3;

export function Problems({ pipeline: { name, error, problems } }: { pipeline: Pipeline }): ReactNode {
  const notices = problems.map((problem) => (
    <ProblemNotice key={`${problem.kind} ${problem.name} ${problem.id}`} pipeline={name} problem={problem} />
  ));
  return (
    <>
      {error && (
        <Notice tone="error">
          <Folded text={error} />
        </Notice>
      )}
      {notices.slice(0, FIRST_PROBLEMS)}
      {notices.length > FIRST_PROBLEMS && (
        <details className="more">
          <summary>{notices.length - FIRST_PROBLEMS} more</summary>
          {notices.slice(FIRST_PROBLEMS)}
        </details>
      )}
    </>
  );
}
