import { useQuery } from '@tanstack/react-query';
import { useState, type ReactNode } from 'react';
import { Link, useLocation } from 'wouter';
import { useAction } from '../client/action.js';
import { answer, api } from '../client/api.js';
import { useCanWrite } from '../client/live.js';
import type { Model, ModelVersion } from '../client/types.js';
import { formatInterval, formatScore } from '../charts/scores.js';
import { Card } from '../parts/card.js';
import { Grid, type GridColumn } from '../parts/grid.js';
import { Empty, Failure, Loaded, Status } from '../parts/states.js';
import { formatCount, Moment } from '../parts/time.js';
import { ModelReport } from './model-report.js';

const MARKS = {
  live: 'completed',
  rejected: 'failed',
  replaced: 'skipped',
  'rolled back': 'skipped',
  dropped: 'skipped',
};

const LOG_COLUMNS: GridColumn<Model['promotions'][number]>[] = [
  {
    header: 'When',
    cell: ({ runId, at }) => (
      <Link href={`/runs/${runId}`}>
        <Moment at={at} />
      </Link>
    ),
  },
  { header: 'Action', cell: ({ action }) => action },
  { header: 'Live afterwards', cell: ({ version }) => (version === null ? 'none' : `version ${version}`) },
  { header: 'Why', look: 'prose', cell: ({ reason }) => reason },
];

function warningsOf({ report, isSample, onNewRows }: ModelVersion): string {
  const { leaks = [] } = report;
  const warnings = [
    leaks.length > 0 && `likely leak: ${leaks.map(({ feature }) => feature).join(', ')}`,
    !report.beatsBaseline && 'no better than baseline',
    onNewRows.findLast(({ isJudged }) => isJudged)?.isWorse && 'worse on new rows',
    isSample && 'generated data',
  ];
  return warnings.filter(Boolean).join('; ') || 'none';
}

function ModelCard({ pipeline, model }: { pipeline: string; model: Model }): ReactNode {
  const [, navigate] = useLocation();
  const canWrite = useCanWrite();
  const [chosen, choose] = useState<number>();
  const { name, description, versions, liveVersion, rollbackVersion, promotions } = model;
  const shown = versions.find(({ version }) => version === (chosen ?? liveVersion)) ?? versions[0];
  const path = { pipeline, model: name };
  const changeLive = useAction(
    (version: number | undefined) =>
      answer(
        version === undefined
          ? api.POST('/api/pipelines/{pipeline}/models/{model}/rollback', { params: { path } })
          : api.POST('/api/pipelines/{pipeline}/models/{model}/versions/{version}/promote', {
              params: { path: { ...path, version } },
            }),
      ),
    { onSuccess: ({ id }) => navigate(`/runs/${id}`) },
  );
  const action = (label: string, version?: number): ReactNode =>
    canWrite && (
      <button disabled={changeLive.isPending} onClick={() => changeLive.start(version)}>
        {label}
      </button>
    );

  const columns: GridColumn<ModelVersion>[] = [
    {
      header: 'Version',
      cell: ({ version }) => (
        <button aria-pressed={version === shown?.version} onClick={() => choose(version)}>
          Version {version}
        </button>
      ),
    },
    {
      header: 'State',
      cell: ({ state, version }) => (
        <span className="status">
          <Status status={MARKS[state]}>{state}</Status> {state !== 'live' && action('Promote', version)}
        </span>
      ),
    },
    {
      header: 'Trained',
      cell: ({ runId, createdAt }) => (
        <Link href={`/runs/${runId}`}>
          <Moment at={createdAt} />
        </Link>
      ),
    },
    {
      header: 'Training rows',
      look: 'number',
      cell: ({ report }) => formatCount(report.refit?.rows ?? report.trainingRows),
    },
    { header: 'Metric', look: 'wraps', cell: ({ report }) => report.headline.metric },
    { header: 'Score', look: 'number', cell: ({ report }) => formatScore(report.headline.score) },
    { header: '95% interval', look: 'number', cell: ({ report }) => formatInterval(report.headline) },
    { header: 'Baseline', look: 'number', cell: ({ report }) => formatScore(report.headline.baseline) },
    { header: 'Warnings', look: 'wraps', cell: warningsOf },
  ];
  return (
    <Card
      title={name}
      description={description}
      actions={rollbackVersion !== null && action(`Roll back to version ${rollbackVersion}`)}
    >
      <Failure error={changeLive.error} />
      {shown ? (
        <>
          <Grid label={`Versions of ${name}`} columns={columns} rows={versions} />
          {new Set(versions.map(({ report }) => report.headline.metric)).size > 1 && (
            <p className="footnote">
              Scores by different metrics cannot be compared. Promotion compares two versions by one metric, on the same
              rows.
            </p>
          )}
          <ModelReport {...{ model, shown }} />
          <div>
            <h3>Promotion log</h3>
            <Grid label={`Promotions of ${name}`} columns={LOG_COLUMNS} rows={promotions.toReversed()} />
          </div>
        </>
      ) : (
        <Empty title="Not trained yet">
          A run trains it once there are enough rows, and its log says why it did not.
        </Empty>
      )}
    </Card>
  );
}

export function Models({ pipeline }: { pipeline: string }): ReactNode {
  const models = useQuery({
    queryKey: ['run', pipeline, 'models'],
    queryFn: () => answer(api.GET('/api/pipelines/{pipeline}/models', { params: { path: { pipeline } } })),
  });
  return (
    <Loaded query={models}>
      {(all) =>
        all.length === 0 ? (
          <Empty title="This pipeline has no models">
            They are declared under <code>models</code> in its <code>pipeline.ts</code>.
          </Empty>
        ) : (
          <div className="cards">
            {all.map((model) => (
              <ModelCard key={model.name} {...{ pipeline, model }} />
            ))}
          </div>
        )
      }
    </Loaded>
  );
}
