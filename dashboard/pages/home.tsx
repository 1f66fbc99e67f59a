import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useAutomation, type Automation } from '../client/automation.js';
import type { Pipeline, Schedule } from '../client/types.js';
import { useTitle } from '../parts/address.js';
import { Alerts } from '../parts/alerts.js';
import { Card, Facts } from '../parts/card.js';
import { PipelineChain } from '../parts/chain.js';
import { healthOf, Problems } from '../parts/health.js';
import { Failure, SampleBadge, Status } from '../parts/states.js';
import { formatCount, formatRate, Moment } from '../parts/time.js';

function nextRunOf(schedules: Schedule[]): ReactNode {
  const [next] = schedules.flatMap(({ isPaused, nextRunAt }) => (isPaused ? [] : (nextRunAt ?? []))).sort();
  if (next) return <Moment at={next} />;
  return schedules.length > 0 ? 'paused' : 'not scheduled';
}

function PipelineCard({ pipeline, automation }: { pipeline: Pipeline; automation?: Automation }): ReactNode {
  const { name, description, lastRun, publication } = pipeline;
  const isOwn = (item: { pipeline: string }): boolean => item.pipeline === name;
  const [stream, alert] = [automation?.streams.find(isOwn), automation?.alerts.find(isOwn)];
  const health = healthOf(pipeline);
  const rows = publication?.tables.reduce((sum, table) => sum + table.rows, 0);
  const run = lastRun && (
    <Link href={`/runs/${lastRun.id}`}>
      {lastRun.status} <Moment at={lastRun.createdAt} />
    </Link>
  );
  return (
    <Card
      title={<Link href={`/pipelines/${name}`}>{name}</Link>}
      description={description}
      actions={<Status status={health.mark}>{health.words}</Status>}
      width="half"
    >
      <Facts
        facts={[
          ['Published', publication ? <Moment at={publication.publishedAt} /> : 'not yet'],
          ['Published rows', rows === undefined ? '–' : formatCount(rows)],
          ['Last run', run ?? '–'],
          [
            'Next run',
            automation ? (
              <Link href={`/pipelines/${name}/automation`}>{nextRunOf(automation.schedules.filter(isOwn))}</Link>
            ) : (
              '…'
            ),
          ],
        ]}
      />
      <PipelineChain pipeline={name} />
      <Problems pipeline={pipeline} />
      <div className="actions">
        {publication?.isSample && <SampleBadge />}
        {stream && (
          <span className="badge">
            Stream {stream.status}
            {stream.status === 'running' && `: ${formatRate(stream.rate)} a second`}
            {stream.status !== 'stopped' && stream.lag !== null && `, ${formatCount(stream.lag)} behind`}
          </span>
        )}
        {automation?.destinations.filter(isOwn).map(({ name: destination, status }) => (
          <Link
            key={destination}
            className={status === 'failing' || status === 'paused' ? 'badge warning' : 'badge'}
            href={`/pipelines/${name}/automation`}
          >
            Destination {destination}: {status}
          </Link>
        ))}
        {alert && (
          <a className="badge warning" href="#alerts">
            Latest alert <Moment at={alert.raisedAt} />
          </a>
        )}
        {lastRun && lastRun.rows.quarantined > 0 && (
          <Link className="badge" href={`/pipelines/${name}/quarantine?run=${lastRun.id}`}>
            {formatCount(lastRun.rows.quarantined)} in quarantine from the last run
          </Link>
        )}
      </div>
    </Card>
  );
}

export function Home({ pipelines }: { pipelines: Pipeline[] }): ReactNode {
  useTitle('Home');
  const { data: automation, error } = useAutomation();
  return (
    <>
      <header className="heading">
        <div>
          <h1>Pipelines</h1>
          <p className="faint">Open one to see its results, or to drop a file on it.</p>
        </div>
      </header>
      <Failure error={error} />
      <div className="cards">
        {pipelines.map((pipeline) => (
          <PipelineCard key={pipeline.name} {...{ pipeline, automation }} />
        ))}
        <Alerts alerts={automation?.alerts ?? []} />
      </div>
    </>
  );
}
