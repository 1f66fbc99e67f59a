import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useAction } from '../client/action.js';
import { answer, api } from '../client/api.js';
import { refreshAutomation } from '../client/automation.js';
import { useCanWrite } from '../client/live.js';
import type { Destination } from '../client/types.js';
import { Card, Facts } from '../parts/card.js';
import { Folded } from '../parts/folded.js';
import { Failure, Notice, Status } from '../parts/states.js';
import { formatCount, Moment } from '../parts/time.js';

const MARKS = {
  'up to date': 'completed',
  sending: 'running',
  failing: 'failed',
  paused: 'cancelled',
  'sample data': 'pending',
};

export function DestinationCard({ destination }: { destination: Destination }): ReactNode {
  const { pipeline, name, from, status, upserted, deleted, remaining, sentAt, failingSince, error, log } = destination;
  const canWrite = useCanWrite();
  const steer = useAction(
    (action: 'pause' | 'resume') =>
      answer(
        api.POST(`/api/pipelines/{pipeline}/destinations/{name}/${action}`, { params: { path: { pipeline, name } } }),
      ),
    { onSuccess: refreshAutomation },
  );
  const button = (label: string, action: 'pause' | 'resume'): ReactNode =>
    canWrite && (
      <button disabled={steer.isPending} onClick={() => steer.start(action)}>
        {label}
      </button>
    );
  return (
    <Card
      title={`Destination ${name}`}
      description={
        <>
          Gets the changed rows of <Link href={`/pipelines/${pipeline}/tables/${from}`}>{from}</Link>
          {status === 'sample data' && ', once they are real'}.
        </>
      }
      actions={
        <>
          <Status status={MARKS[status]}>{status}</Status>
          {status === 'failing' && button('Try now', 'resume')}
          {status === 'paused' ? button('Resume', 'resume') : button('Pause', 'pause')}
        </>
      }
    >
      <Facts
        facts={[
          ['Upserted', formatCount(upserted)],
          ['Deleted', formatCount(deleted)],
          ['Left to send', remaining === null ? '–' : formatCount(remaining)],
          ['Last sent', sentAt ? <Moment at={sentAt} /> : 'never'],
          ['First failure', failingSince ? <Moment at={failingSince} /> : '–'],
        ]}
      />
      <Failure error={steer.error} />
      {error && (
        <Notice tone="error">
          <Folded text={[error, ...log].join('\n')} />
        </Notice>
      )}
    </Card>
  );
}
