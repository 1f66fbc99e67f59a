import { useQuery } from '@tanstack/react-query';
import { useState, type ReactNode } from 'react';
import { Link, useLocation } from 'wouter';
import { useAction } from '../client/action.js';
import { answer, api } from '../client/api.js';
import { useCanWrite } from '../client/live.js';
import type { Pipeline, Problem, Run, RunOptions } from '../client/types.js';
import { useTitle } from '../parts/address.js';
import { BatchList } from '../parts/batch-list.js';
import { Card, Facts } from '../parts/card.js';
import { Causes, StartedRuns } from '../parts/chain.js';
import { Graph } from '../parts/graph.js';
import { Grid, type GridColumn } from '../parts/grid.js';
import { Intake } from '../parts/intake.js';
import { inputsOf, Quarantined } from '../parts/run-facts.js';
import { flagsIn, OptionFields } from '../parts/run-options.js';
import { Empty, Failure, Loaded, Notice, Status } from '../parts/states.js';
import { formatCount, formatMoment, formatSeconds } from '../parts/time.js';
import { FailingChecks } from './checks.js';

const FOLLOWED_MS = 600_000;

type Step = Run['steps'][number];

function stepColumns({ startedAt, seconds }: Run): GridColumn<Step>[] {
  const share = (part: number): string => `${Math.min(100, (100 * part) / (seconds || 1))}%`;
  const span = (step: Step): ReactNode =>
    step.startedAt &&
    startedAt && (
      <i
        style={{ left: share((Date.parse(step.startedAt) - Date.parse(startedAt)) / 1000), width: share(step.seconds) }}
      />
    );
  return [
    { header: 'Step', cell: ({ name }) => name },
    {
      header: 'Status',
      cell: ({ status, attempts }) => (
        <Status status={status}>{attempts > 1 ? `${status}, attempt ${attempts}` : status}</Status>
      ),
    },
    { header: 'When', cell: (step) => <span className="span">{span(step)}</span> },
    { header: 'Took', look: 'number', cell: (step) => (step.startedAt ? formatSeconds(step.seconds) : '–') },
    { header: 'Rows', look: 'number', cell: ({ rows }) => (rows === null ? '–' : formatCount(rows)) },
    { header: 'What it did', look: 'prose', cell: ({ detail }) => detail },
  ];
}

function Log({ run: { id, pipeline }, step }: { run: Run; step?: string }): ReactNode {
  const log = useQuery({
    queryKey: ['run', pipeline, 'log', id],
    queryFn: () => answer(api.GET('/api/runs/{id}/logs', { params: { path: { id } } })),
  });
  return (
    <Loaded query={log}>
      {(all) => {
        const rows = all.filter((line) => !step || line.step === step);
        if (rows.length === 0) return <Empty title="Nothing is logged yet" />;
        const columns: GridColumn<(typeof rows)[number]>[] = [
          { header: 'Time', cell: ({ at }) => formatMoment(at).slice(11) },
          { header: 'Step', cell: (line) => line.step },
          { header: 'Message', look: 'prose', cell: ({ message }) => message },
        ];
        return <Grid label="Log lines" columns={columns} rows={rows} />;
      }}
    </Loaded>
  );
}

function Actions({ run, options }: { run: Run; options: RunOptions }): ReactNode {
  const { id, pipeline, status, finishedAt, temporalUrl } = run;
  const [, navigate] = useLocation();
  const canWrite = useCanWrite();
  const params = { path: { id } };
  const [isCancelling, setCancelling] = useState(false);
  const cancel = useAction(() => answer(api.POST('/api/runs/{id}/cancel', { params })), {
    onSuccess: () => setCancelling(true),
  });
  const retry = useAction(() => answer(api.POST('/api/runs/{id}/retry', { params, body: options })), {
    onSuccess: (next) => navigate(`/runs/${next.id}`),
  });
  return (
    <>
      <div className="actions">
        {canWrite && temporalUrl && (
          <a className="button" href={temporalUrl} target="_blank" rel="noreferrer">
            Open in Temporal
          </a>
        )}
        {canWrite && !finishedAt && (
          <button disabled={cancel.isPending || isCancelling} onClick={() => cancel.start()}>
            {isCancelling ? 'Cancelling…' : 'Cancel'}
          </button>
        )}
        {canWrite && (status === 'failed' || status === 'cancelled') && (
          <button className="primary" disabled={retry.isPending} onClick={() => retry.start()}>
            Retry
          </button>
        )}
        {status === 'completed' && (
          <Link className="button primary" href={`/pipelines/${pipeline}`}>
            See the results
          </Link>
        )}
      </div>
      <Failure error={cancel.error ?? retry.error} />
    </>
  );
}

function RunView({ run, problems }: { run: Run; problems: Problem[] }): ReactNode {
  const canWrite = useCanWrite();
  const [options, setOptions] = useState<RunOptions>({});
  const [step, setStep] = useState<string>();
  const { pipeline, rows, changes, replacedRows } = run;
  const nodes = run.steps.map(({ name, after, status, startedAt, seconds }) => ({
    name,
    after,
    look: status,
    content: <Status status={status}>{status === 'completed' && startedAt ? formatSeconds(seconds) : status}</Status>,
  }));
  const flags = canWrite && run.finishedAt ? flagsIn([run.error, ...run.warnings].join()) : [];
  return (
    <>
      <header className="heading">
        <div>
          <h1>{run.id}</h1>
          <p className="faint">
            One of the <Link href={`/pipelines/${pipeline}/runs`}>runs of {pipeline}</Link>. Started{' '}
            {formatMoment(run.createdAt)} by <Causes run={run} />.
            <StartedRuns run={run} />
          </p>
        </div>
        <Actions run={run} options={options} />
      </header>
      {run.error && <Notice tone="error">{run.error}</Notice>}
      {run.waiting && <Notice tone="warning">{run.waiting}</Notice>}
      {run.warnings.length > 0 && <Notice tone="warning">{run.warnings.join('\n')}</Notice>}
      <div className="cards">
        {flags.length > 0 && (
          <Card
            title="Options that the advice names"
            description={`They apply to ${run.status === 'completed' ? '' : 'Retry, '}Replace and the buttons here, which read no file but those that you give them.`}
          >
            <OptionFields flags={flags} onChange={setOptions} />
            <Intake {...{ pipeline, options }} />
          </Card>
        )}
        <FailingChecks pipeline={pipeline} problems={problems.filter(({ runId }) => runId === run.id)} />
        <Card title="Summary">
          <Facts
            large
            facts={[
              [
                'Status',
                <output key="status">
                  <Status status={run.status} />
                </output>,
              ],
              ['Logical date', run.date],
              ['Took', formatSeconds(run.seconds)],
              ['Rows read', formatCount(rows.read)],
              ['Accepted', formatCount(rows.accepted)],
              ['Quarantined', <Quarantined key="quarantined" run={run} />],
            ]}
          />
        </Card>
        {run.inputCount > 0 && (
          <Card title="Files" description={inputsOf(run)}>
            <BatchList pipeline={pipeline} only={{ run: run.id }} options={options}>
              <p className="faint">{run.finishedAt ? 'None of this became a new batch.' : 'Nothing is loaded yet.'}</p>
            </BatchList>
          </Card>
        )}
        <Card title="Changes" description="What became of the rows of the pipeline's sources.">
          <Facts
            large
            facts={[
              ['Inserted', formatCount(changes.inserted)],
              ['Updated', formatCount(changes.updated)],
              ['Unchanged', formatCount(changes.unchanged)],
              ['Deleted', formatCount(changes.deleted)],
              ['Replaced by a later row', formatCount(replacedRows)],
            ]}
          />
        </Card>
        <Card title="Steps" description="Choose a step to see only its times and its log.">
          <Graph
            label="Graph of steps"
            nodes={nodes}
            selected={step}
            onSelect={(name) => setStep(name === step ? undefined : name)}
          />
          <Grid
            label="Times and rows"
            columns={stepColumns(run)}
            rows={run.steps.filter(({ name }) => !step || name === step)}
          />
        </Card>
        <Card title={step ? `Log of ${step}` : 'Log'}>
          <Log run={run} step={step} />
        </Card>
      </div>
    </>
  );
}

export function RunPage({ id, pipelines }: { id: string; pipelines: Pipeline[] }): ReactNode {
  useTitle(id);
  const run = useQuery({
    // A run's id starts with the name of its pipeline.
    queryKey: ['run', id.split('-')[0], 'one', id],
    queryFn: () => answer(api.GET('/api/runs/{id}', { params: { path: { id } } })),
    // Its clocks run on between events, and the runs that follow it come with other pipelines' events.
    refetchInterval: ({ state: { data } }) =>
      data && (data.finishedAt ? Date.now() - Date.parse(data.finishedAt) < FOLLOWED_MS && 3000 : 1000),
  });
  return (
    <Loaded query={run}>
      {(loaded) => (
        <RunView run={loaded} problems={pipelines.find(({ name }) => name === loaded.pipeline)?.problems ?? []} />
      )}
    </Loaded>
  );
}
