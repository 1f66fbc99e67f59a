import type { ReactNode } from 'react';
import type { ModelVersion } from '../client/types.js';
import {
  ESTIMATE_DRAWING,
  estimateColumns,
  estimateFields,
  formatInterval,
  formatScore,
  scoreField,
} from '../charts/scores.js';
import { Chart } from '../panels/chart.js';

/** The held-out score for each value of the model's declared segments. */
export function SegmentScores({ report: { headline, segments = [] } }: Pick<ModelVersion, 'report'>): ReactNode {
  return segments.map(({ name, values, within }) => (
    <div key={name}>
      <h3>Score by {name.replaceAll('_', ' ')}</h3>
      {within && (
        <p className="faint">
          Within a segment, on average: {formatScore(within.score)} ({formatInterval(within)}), against{' '}
          {formatScore(within.baseline)} for the baseline.
        </p>
      )}
      <Chart
        label={values.map(({ value, score }) => `${value}: ${formatScore(score)}`).join(', ')}
        drawing={{
          kind: 'bar',
          category: 'value',
          horizontal: true,
          stacked: false,
          ...ESTIMATE_DRAWING,
          reference: { value: headline.score, label: 'the score on all held-out rows' },
        }}
        fields={[
          { name: 'value', type: 'text', label: name },
          ...estimateFields(headline.metric, 'Held-out rows'),
          scoreField('baseline', 'Baseline'),
        ]}
        rows={values.map((segment) => ({ ...segment, ...estimateColumns(segment) }))}
      />
    </div>
  ));
}
