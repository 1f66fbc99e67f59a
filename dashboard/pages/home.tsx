import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { answer, api } from '../client/api.js';
import type { Alert, Pipeline, Schedule, Stream } from '../client/types.js';
import { useTitle } from '../parts/address.js';
import { Card, Facts } from '../parts/card.js';
import { Grid, type GridColumn } from '../parts/grid.js';
import { Failure, Notice, SampleBadge, Status } from '../parts/states.js';
import { formatCount, Moment } from '../parts/time.js';

const ALERTS_SHOWN = 20;

const ALERT_COLUMNS: GridColumn<Alert>[] = [
  { header: 'Raised', cell: ({ raisedAt }) => <Moment at={raisedAt} /> },
  { header: 'Pipeline', cell: ({ pipeline }) => <Link href={`/pipelines/${pipeline}`}>{pipeline}</Link> },
  {
    header: 'About',
    cell: ({ kind, name }) => (kind === 'failed run' ? <Link href={`/runs/${name}`}>{kind}</Link> : name),
  },
  { header: 'Message', look: 'prose', cell: ({ message }) => message },
  { header: 'Webhook', cell: ({ delivery }) => delivery },
];

interface Automation {
  schedules: Schedule[];
  streams: Stream[];
  alerts: Alert[];
}

async function readAutomation(): Promise<Automation> {
  const [schedules, streams, alerts] = await Promise.all([
    answer(api.GET('/api/schedules')),
    answer(api.GET('/api/streams')),
    answer(api.GET('/api/alerts', { params: { query: { limit: ALERTS_SHOWN } } })),
  ]);
  return { schedules, streams, alerts };
}

function nextRunOf(schedules: Schedule[]): ReactNode {
  const [next] = schedules.flatMap(({ isPaused, nextRunAt }) => (isPaused ? [] : (nextRunAt ?? []))).sort();
  if (next) return <Moment at={next} />;
  return schedules.length > 0 ? 'paused' : 'not scheduled';
}

function PipelineCard({ pipeline, automation }: { pipeline: Pipeline; automation?: Automation }): ReactNode {
  const { name, description, error, lastRun, publication } = pipeline;
  const isOwn = (item: { pipeline: string }): boolean => item.pipeline === name;
  const [stream, alert] = [automation?.streams.find(isOwn), automation?.alerts.find(isOwn)];
  const state = error ? (
    <Status status="failed">broken</Status>
  ) : (
    <Status status={lastRun?.status ?? 'pending'}>{lastRun?.status ?? 'never run'}</Status>
  );
  const rows = publication?.tables.reduce((sum, table) => sum + table.rows, 0);
  const run = lastRun && (
    <Link href={`/runs/${lastRun.id}`}>
      <Moment at={lastRun.createdAt} />
    </Link>
  );
  return (
    <Card
      title={<Link href={`/pipelines/${name}`}>{name}</Link>}
      description={description}
      actions={state}
      width="half"
    >
      <Facts
        facts={[
          ['Published', publication ? <Moment at={publication.publishedAt} /> : 'not yet'],
          ['Published rows', rows === undefined ? '–' : formatCount(rows)],
          ['Last run', run ?? '–'],
          ['Next run', automation ? nextRunOf(automation.schedules.filter(isOwn)) : '…'],
        ]}
      />
      {(error ?? lastRun?.error) && <Notice tone="error">{error ?? lastRun?.error}</Notice>}
      {stream?.problem && <Notice tone="warning">{stream.problem}</Notice>}
      <div className="actions">
        {publication?.isSample && <SampleBadge />}
        {stream && (
          <span className="badge">
            Stream {stream.status}
            {stream.status === 'running' && `: ${formatCount(Math.round(stream.rate))} a second`}
            {stream.status !== 'stopped' && stream.lag !== null && `, ${formatCount(stream.lag)} behind`}
          </span>
        )}
        {alert && (
          <a className="badge warning" href="#alerts">
            Latest alert <Moment at={alert.raisedAt} />
          </a>
        )}
        {lastRun && lastRun.rows.quarantined > 0 && (
          <Link className="badge" href={`/pipelines/${name}/quarantine`}>
            {formatCount(lastRun.rows.quarantined)} in quarantine from the last run
          </Link>
        )}
      </div>
    </Card>
  );
}

export function Home({ pipelines }: { pipelines: Pipeline[] }): ReactNode {
  useTitle('Home');
  // Schedules, lag and alerts move without an event.
  const { data: automation, error } = useQuery({
    queryKey: ['pipelines', 'automation'],
    queryFn: readAutomation,
    refetchInterval: 5000,
  });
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
        {automation && automation.alerts.length > 0 && (
          <Card title={<span id="alerts">Alerts</span>} description={`The newest, ${ALERTS_SHOWN} at most.`}>
            <Grid label="List of alerts" columns={ALERT_COLUMNS} rows={automation.alerts} />
          </Card>
        )}
      </div>
    </>
  );
}
