import type { ReactNode } from 'react';
import { useAutomation } from '../client/automation.js';
import type { Stream } from '../client/types.js';
import { Alerts } from '../parts/alerts.js';
import { Card, Facts } from '../parts/card.js';
import { Folded } from '../parts/folded.js';
import { Loaded, Notice, Status } from '../parts/states.js';
import { formatCount, formatRate, Moment } from '../parts/time.js';
import { DestinationCard } from './destinations.js';
import { Schedules } from './schedules.js';

const MARKS = { running: 'running', waiting: 'pending', stopped: 'cancelled', failed: 'failed' };

function StreamCard({ stream }: { stream: Stream }): ReactNode {
  const { topic, status, rate, lag, messages, quarantined, lost, notice, problem, updatedAt } = stream;
  return (
    <Card
      title="Stream"
      description={`From the topic ${topic}.`}
      actions={<Status status={MARKS[status]}>{status}</Status>}
    >
      <Facts
        facts={[
          ['Messages a second', formatRate(rate)],
          ['Behind by', lag === null ? 'not measured' : formatCount(lag)],
          ['Consumed', formatCount(messages)],
          ['Quarantined', formatCount(quarantined)],
          ['Lost at the broker', formatCount(lost)],
          ['Last heard', <Moment at={updatedAt} />],
        ]}
      />
      {problem && (
        <Notice tone="error">
          <Folded text={problem} />
        </Notice>
      )}
      {notice && <p className="faint">{notice}</p>}
    </Card>
  );
}

/** What a pipeline does by itself. */
export function AutomationPage({ pipeline }: { pipeline: string }): ReactNode {
  return (
    <Loaded query={useAutomation(pipeline)}>
      {({ schedules, streams: [stream], alerts, destinations }) => (
        <div className="cards">
          {stream && <StreamCard stream={stream} />}
          {destinations.map((destination) => (
            <DestinationCard key={destination.name} destination={destination} />
          ))}
          <Schedules {...{ pipeline, schedules }} />
          <Alerts alerts={alerts} />
        </div>
      )}
    </Loaded>
  );
}
