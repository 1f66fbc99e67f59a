import type { ReactNode } from 'react';
import type { Field, Model, ModelVersion } from '../client/types.js';
import { ESTIMATE_DRAWING, estimateColumns, estimateFields, formatInterval, formatScore } from '../charts/scores.js';
import { Chart } from '../panels/chart.js';
import { Grid, type GridColumn } from '../parts/grid.js';
import { formatCount, Moment } from '../parts/time.js';

const LISTED_BATCHES = 5;
const AXIS_FIELDS: Field[] = [
  { name: 'position', type: 'text', label: 'Batches, oldest first' },
  { name: 'version', type: 'text', label: 'Version' },
];

type Batch = Model['onNewRows'][number] & { heldOut: ModelVersion['report']['headline'] };

function verdictOf({ isJudged, isWorse, score }: Batch): ReactNode {
  if (!isJudged) return score === null ? 'not judged: only one class' : 'too few rows to judge';
  return isWorse ? <span className="badge warning">yes</span> : 'no';
}

const COLUMNS: GridColumn<Batch>[] = [
  { header: 'Tested', cell: ({ at }) => <Moment at={at} /> },
  { header: 'Version', look: 'number', cell: ({ version }) => version },
  { header: 'New rows', look: 'number', cell: ({ rows }) => formatCount(rows) },
  { header: 'Metric', cell: ({ heldOut }) => heldOut.metric },
  { header: 'Score', look: 'number', cell: ({ score }) => formatScore(score) },
  { header: '95% interval', look: 'number', cell: formatInterval },
  { header: 'Held-out score', look: 'number', cell: ({ heldOut }) => formatScore(heldOut.score) },
  { header: 'Clearly worse', cell: verdictOf },
];
const BASELINE: GridColumn<Batch> = {
  header: 'Baseline on new rows',
  look: 'number',
  cell: ({ baseline }) => formatScore(baseline),
};

/** How each version did, while it was live, on rows that it had not seen. The chart is set against `shown`. */
export function NewRowScores({ model, shown }: { model: Model; shown: ModelVersion }): ReactNode {
  const { headline } = shown.report;
  const batches = model.onNewRows.flatMap((batch): Batch[] => {
    const heldOut = model.versions.find(({ version }) => version === batch.version)?.report.headline;
    // Scores by another metric cannot share the axis.
    return heldOut?.metric === headline.metric ? [{ ...batch, heldOut }] : [];
  });
  return (
    <div>
      <h3>Score on new rows</h3>
      {batches.length === 0 ? (
        <p className="faint">
          None yet by {headline.metric}. When labelled rows arrive, the live version is tested on them first.
        </p>
      ) : (
        <>
          <Chart
            label="The score on each batch of new rows. The table below has the latest."
            drawing={{
              kind: 'line',
              x: 'position',
              series: 'version',
              ...ESTIMATE_DRAWING,
              reference: { value: headline.score, label: `the held-out score of version ${shown.version}` },
            }}
            fields={[...AXIS_FIELDS, ...estimateFields(headline.metric, 'Rows')]}
            rows={batches.map((batch, index) => ({
              position: `${index + 1}: ${batch.at.slice(0, 10)}`,
              version: `Version ${batch.version}`,
              rows: batch.rows,
              ...estimateColumns(batch),
            }))}
          />
          <Grid
            label={`Latest scores of ${model.name} on new rows`}
            columns={batches.some(({ baseline }) => baseline !== null) ? COLUMNS.toSpliced(6, 0, BASELINE) : COLUMNS}
            rows={batches.slice(-LISTED_BATCHES).reverse()}
          />
        </>
      )}
    </div>
  );
}
