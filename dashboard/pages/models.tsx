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

/** Whether any version was live before the present one, going by the log, in which a rollback undoes a promotion. */
function canRollBack({ promotions }: Model): boolean {
  const depth = promotions.reduce(
    (count, { action }) => (action === 'dropped' ? 0 : count + (action === 'promoted' ? 1 : -1)),
    0,
  );
  return depth > 1;
}

function ModelCard({ pipeline, model }: { pipeline: string; model: Model }): ReactNode {
  const [, navigate] = useLocation();
  const canWrite = useCanWrite();
  const [chosen, choose] = useState<number>();
  const { name, description, versions, liveVersion } = model;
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
      cell: ({ isLive, version }) => (isLive ? <Status status="completed">live</Status> : action('Promote', version)),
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
    { header: 'Score', look: 'number', cell: ({ report }) => formatScore(report.headline.score) },
    { header: '95% interval', look: 'number', cell: ({ report }) => formatInterval(report.headline) },
    { header: 'Baseline', look: 'number', cell: ({ report }) => formatScore(report.headline.baseline) },
    {
      header: 'Warnings',
      cell: ({ report, isSample, onNewRows }) =>
        [
          report.leak && 'likely leak',
          !report.beatsBaseline && 'no better than baseline',
          onNewRows.at(-1)?.isWorse && 'worse on new rows',
          isSample && 'generated data',
        ]
          .filter(Boolean)
          .join(', ') || 'none',
    },
  ];
  return (
    <Card title={name} description={description} actions={canRollBack(model) && action('Roll back')}>
      <Failure error={changeLive.error} />
      {shown ? (
        <>
          <Grid label={`Versions of ${name}`} columns={columns} rows={versions} />
          <ModelReport {...{ model, shown }} />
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
