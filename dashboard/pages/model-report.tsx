import type { ReactNode } from 'react';
import type { Field, Model, ModelVersion } from '../client/types.js';
import { formatValue } from '../charts/format.js';
import { formatInterval, formatScore } from '../charts/scores.js';
import { Chart } from '../panels/chart.js';
import { Facts } from '../parts/card.js';
import { Grid } from '../parts/grid.js';
import { Notice } from '../parts/states.js';
import { formatCount } from '../parts/time.js';
import { NewRowScores } from './model-new-rows.js';
import { SegmentScores } from './model-segments.js';

const SHARE: Field = { name: 'share', type: 'number', label: 'Share of importance', format: 'percent' };
const IMPORTANCE_FIELDS: Field[] = [{ name: 'feature', type: 'text', label: 'Feature' }, SHARE];
const CONFUSION_FIELDS: Field[] = [
  { name: 'actual', type: 'text', label: 'Actual' },
  { name: 'predicted', type: 'text', label: 'Predicted' },
  { name: 'rows', type: 'number', label: 'Held-out rows' },
];

export function ModelReport({ model, shown }: { model: Model; shown: ModelVersion }): ReactNode {
  const { version, report } = shown;
  const { headline, warnings } = report;
  const { classes = [], confusion = [] } = report.model;
  const importance = report.importance.slice(0, 10);
  const cells = confusion.flatMap((counts, actual) =>
    counts.map((rows, predicted) => ({ actual: classes[actual]?.label, predicted: classes[predicted]?.label, rows })),
  );
  return (
    <>
      <Facts
        large
        facts={[
          [`Version ${version}: ${headline.metric}`, formatScore(headline.score)],
          ['95% interval', formatInterval(headline)],
          [`Baseline: ${headline.baselineName}`, formatScore(headline.baseline)],
          [`Rows held out ${report.split}`, formatCount(report.testRows)],
        ]}
      />
      {shown.state === 'rejected' && (
        <Notice tone="warning">
          Version {version} did not go live, since it was worse than the live one
          {report.rejection && `: ${report.rejection}`}.
        </Notice>
      )}
      {warnings.length > 0 && <Notice tone="warning">{warnings.join('\n')}</Notice>}
      {report.refit && (
        <p className="footnote">
          After this test, the version was fitted again on all {formatCount(report.refit.rows)} rows up to{' '}
          {report.refit.lastDay}.
        </p>
      )}
      {report.packages && (
        <p className="footnote">
          Trained with{' '}
          {Object.entries(report.packages)
            .map((pair) => pair.join(' '))
            .join(', ')}
          .
        </p>
      )}
      <NewRowScores {...{ model, shown }} />
      <div className="pair">
        {cells.length > 0 && (
          <div>
            <h3>Confusion matrix</h3>
            <Chart
              label="Held-out rows by actual and predicted class. The table below has each class’s scores."
              drawing={{ kind: 'heat-map', x: 'predicted', y: 'actual', value: 'rows' }}
              fields={CONFUSION_FIELDS}
              rows={cells}
            />
          </div>
        )}
        <div>
          <h3>Most important features</h3>
          <Chart
            label={importance.map(({ feature, share }) => `${feature} ${formatValue(SHARE, share)}`).join(', ')}
            drawing={{ kind: 'bar', category: 'feature', value: ['share'], horizontal: true, stacked: false }}
            fields={IMPORTANCE_FIELDS}
            rows={importance}
          />
        </div>
        <SegmentScores report={report} />
      </div>
      {classes.length > 0 && (
        <Grid
          label="Scores by class"
          rows={classes}
          columns={[
            { header: 'Class', cell: ({ label }) => String(label) },
            { header: 'Held-out rows', look: 'number', cell: ({ rows }) => formatCount(rows) },
            { header: 'Precision', look: 'number', cell: ({ precision }) => formatScore(precision) },
            { header: 'Recall', look: 'number', cell: ({ recall }) => formatScore(recall) },
            { header: 'F1', look: 'number', cell: ({ f1 }) => formatScore(f1) },
          ]}
        />
      )}
    </>
  );
}
