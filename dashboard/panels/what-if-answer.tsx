import type { ReactNode } from 'react';
import type { paths } from '../client/schema.js';
import type { Field, ModelInputs, Row } from '../client/types.js';
import { formatValue } from '../charts/format.js';
import { Facts } from '../parts/card.js';
import { Notice } from '../parts/states.js';
import { Chart } from './chart.js';

type Scored =
  paths['/api/pipelines/{pipeline}/models/{model}/predict']['post']['responses'][200]['content']['application/json'];

interface AnswerProps {
  label: Field;
  inputs: ModelInputs['inputs'];
  /** What was asked. */
  row: Row;
  scored: Scored;
}

const LISTED = 8;
const NUMBER: Field = { name: 'number', type: 'number', label: 'Number' };
const SHARE: Field = { name: 'share', type: 'number', label: 'Share', format: 'percent' };
const EFFECTS = { kind: 'bar' as const, category: 'feature', value: ['effect'], horizontal: true, stacked: false };
const FILLS = { mean: 'the training mean', median: 'the training median', zero: 'zero' };
const CHOICES = {
  weights: 'the model weights rare classes up (classWeights), so that it misses fewer of them',
  learner: 'the learner’s own predict does not simply take the highest probability',
};

const inWords = (name: string): string => name.replaceAll('_', ' ');
const capitalised = (text: string): string => text.replace(/^./, (first) => first.toUpperCase());
const labelOf = (inputs: AnswerProps['inputs'], feature: string): string =>
  inputs.find(({ field }) => field.name === feature)?.field.label ?? capitalised(inWords(feature));

/** Why the answer may be less sound than the model's score suggests. */
function cautionsOf({ inputs, row, scored }: AnswerProps): string[] {
  const empty = inputs
    .filter(({ field }) => row[field.name] === null)
    .map(({ field, fill }) => `${field.label} (taken as ${fill ? FILLS[fill] : 'missing'})`);
  return [
    ...scored.predictions[0]!.unfamiliar.map(({ feature, value, range }) =>
      range
        ? `${labelOf(inputs, feature)}: ${value} is outside the training range, ${range.join(' to ')}.`
        : `${labelOf(inputs, feature)}: no training row had “${value}”.`,
    ),
    ...(empty.length > 0 ? [`Left empty: ${empty.join(', ')}.`] : []),
  ];
}

export function Answer(props: AnswerProps): ReactNode {
  const { label, inputs, scored } = props;
  const { prediction, confidence, probabilities, classes, contributions } = scored.predictions[0]!;
  const [declared] = Object.keys(probabilities);
  const shares = Object.entries({ ...(confidence !== undefined && { its_probability: confidence }), ...probabilities });
  const ranked = classes.toSorted((a, b) => b.probability - a.probability).slice(0, LISTED);
  const likelier = ranked.find(({ probability }) => probability > confidence!);
  const withShare = (each: (typeof classes)[number]): string =>
    `${formatValue(label, each.label)} (${formatValue(SHARE, each.probability)})`;
  const cautions = cautionsOf(props);
  const effect: Field =
    confidence === undefined
      ? { ...label, name: 'effect', label: `Effect on ${label.label.toLowerCase()}` }
      : { ...SHARE, name: 'effect', label: `Effect on ${inWords(declared ?? 'its probability')}` };
  const rows = contributions
    .map(({ feature, value, contribution, probabilities: moved }) => ({
      feature: `${labelOf(inputs, feature)}: ${formatValue(NUMBER, value ?? 'not known')}`,
      effect: declared ? (moved[declared] ?? 0) : contribution,
    }))
    .sort((a, b) => Math.abs(b.effect) - Math.abs(a.effect))
    .slice(0, LISTED);
  return (
    <>
      <Facts
        large
        facts={[
          [`Predicted ${label.label.toLowerCase()}`, formatValue(label, prediction)],
          ...shares.map(([name, share]): [string, string] => [capitalised(inWords(name)), formatValue(SHARE, share)]),
        ]}
      />
      {likelier && (
        <p className="notice">
          The likeliest is {withShare(likelier)}. The prediction is {formatValue(label, prediction)} because{' '}
          {CHOICES[scored.chosenBy]}.
        </p>
      )}
      {cautions.length > 0 && <Notice tone="warning">{cautions.join('\n')}</Notice>}
      {ranked.length > 0 && <p className="faint">By probability: {ranked.map(withShare).join(', ')}.</p>}
      {rows.length > 0 && (
        <Chart
          label={`What moved it most: ${rows.map((row) => `${row.feature}, ${formatValue(effect, row.effect)}`).join('; ')}`}
          drawing={EFFECTS}
          fields={[{ name: 'feature', type: 'text', label: 'Feature' }, effect]}
          rows={rows}
        />
      )}
      <p className="footnote">
        Version {scored.version} of the model: {scored.summary}.
        {!scored.hasRanges &&
          ' It has no record of its training ranges, so numbers are not checked until it is retrained.'}
      </p>
    </>
  );
}
