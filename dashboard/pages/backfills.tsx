import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useAction } from '../client/action.js';
import { answer, api } from '../client/api.js';
import { refreshAutomation, type Backfill } from '../client/automation.js';
import { useCanWrite } from '../client/live.js';
import { Card, Facts } from '../parts/card.js';
import { Failure, Status } from '../parts/states.js';
import { formatCount, Moment } from '../parts/time.js';

export function BackfillCard({ backfill }: { backfill: Backfill }): ReactNode {
  const { id, pipeline, schedule, dates, status, createdAt, runs, done, failed, left } = backfill;
  const canWrite = useCanWrite();
  const stop = useAction(
    () => answer(api.POST('/api/pipelines/{pipeline}/backfills/{id}/stop', { params: { path: { pipeline, id } } })),
    { onSuccess: refreshAutomation },
  );
  const isRunning = status === 'running';
  const mark = isRunning ? 'running' : failed > 0 ? 'failed' : left > 0 ? 'cancelled' : 'completed';
  // Among hundreds of dates, those that need a look come first.
  const listed = [...runs].sort((a, b) => Number(a.status === 'completed') - Number(b.status === 'completed'));
  return (
    <Card
      title={
        <>
          Backfill of <time>{dates[0]}</time>
          {dates.length > 1 && (
            <>
              {' '}
              to <time>{dates.at(-1)}</time>
            </>
          )}
        </>
      }
      description={
        <>
          By the schedule {schedule}. Started <Moment at={createdAt} />.
        </>
      }
      actions={
        <>
          <Status status={mark}>{status}</Status>
          {canWrite && isRunning && (
            <button disabled={stop.isPending} onClick={() => stop.start()}>
              Stop
            </button>
          )}
        </>
      }
    >
      {isRunning && <progress aria-label="Dates that have run" value={done + failed} max={dates.length} />}
      <Facts
        facts={[
          ['Done', formatCount(done)],
          ['Failed', formatCount(failed)],
          ['Left', formatCount(left)],
        ]}
      />
      <Failure error={stop.error} />
      {runs.length > 0 && (
        <ul className="dates" aria-label="Runs by date">
          {listed.map((run) => (
            <li key={run.date}>
              <Status status={run.status}>
                <Link href={`/runs/${run.id}`}>{run.date}</Link>
                {run.status !== 'completed' && ` ${run.status}`}
              </Status>
            </li>
          ))}
        </ul>
      )}
    </Card>
  );
}
