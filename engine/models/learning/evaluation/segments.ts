import { countCodes, gather, range, sum } from '../columns/arrays.js';
import type { SegmentScores } from '../report.js';
import type { ClassGroup } from '../trained-model.js';
import { estimate, measure, weightedMean, type Measurement } from './estimate.js';
import { baselineGuesses, priorOf, type Baseline, type Guesses } from './metrics.js';

const MAX_VALUES = 60;

/** A declared segment column, as read for training. */
export interface SegmentColumn {
  name: string;
  values: (string | null)[];
  /** Each row's position in `values`: the training rows, and then the held-out ones. */
  codes: Float32Array;
}

/** A model's held-out rows, with all that is needed to score any subset of them. */
export interface HeldOut {
  metric: string;
  groups: ClassGroup[];
  truth: Float64Array;
  guesses: Guesses;
  baseline: Baseline;
  trainingLabels: { values: Float64Array; classCount: number };
  blocks?: Uint8Array;
}

/** For each code up to `size`, the positions at which it occurs. */
function positionsByCode(codes: Float32Array, size: number): Int32Array[] {
  const positions = countCodes(codes, size).map((count) => new Int32Array(count));
  const filled = new Int32Array(size);
  for (let row = 0; row < codes.length; row++) positions[codes[row]! | 0]![filled[codes[row]! | 0]!++] = row;
  return positions;
}

const pick = (values: Float64Array, rows: Int32Array): Float64Array =>
  gather(values, rows, new Float64Array(rows.length));

function pickGuesses({ chosen, probabilities, width }: Guesses, rows: Int32Array): Guesses {
  const picked = new Float64Array(rows.length * width);
  for (let at = 0; at < rows.length; at++)
    for (let label = 0; label < width; label++) picked[at * width + label] = probabilities[rows[at]! * width + label]!;
  return { chosen: pick(chosen, rows), probabilities: picked, width };
}

interface Segment {
  value: string | null;
  rows: Int32Array;
  model?: Measurement;
  baseline?: number;
}

/** The segment's baseline knows its commonest class or mean, so that telling segments apart earns the model nothing. */
function measureSegment(heldOut: HeldOut, rows: Int32Array, trainingRows: Int32Array): Omit<Segment, 'value'> {
  const { metric, groups, baseline, trainingLabels } = heldOut;
  const truth = pick(heldOut.truth, rows);
  const { values, classCount } = trainingLabels;
  const prior = trainingRows.length > 0 ? priorOf({ values: pick(values, trainingRows), classCount }) : baseline.prior;
  const declared = baseline.declared && pick(baseline.declared, rows);
  const model = measure(metric, truth, pickGuesses(heldOut.guesses, rows), groups);
  // AUC is only the headline without a declared baseline, and a constant guess ranks no better than chance.
  if (metric.startsWith('AUC')) return { rows, model, baseline: model && 0.5 };
  return {
    rows,
    model,
    baseline: measure(metric, truth, baselineGuesses(rows.length, { prior, declared }, classCount), groups)?.score,
  };
}

/** The mean of the segments' scores, weighted by their rows. */
function scoreWithin({ metric, truth, blocks }: HeldOut, segments: Segment[]): SegmentScores['within'] {
  const scored = segments.filter(({ model }) => model);
  if (scored.length === 0) return null;
  const total = sum(scored.map(({ rows }) => rows.length));
  const weights = scored.map(({ rows }) => rows.length / total);
  // The segments share no rows, so their influences are placed side by side rather than added.
  const influence = new Float64Array(truth.length);
  scored.forEach(({ rows, model }, index) =>
    rows.forEach((row, at) => (influence[row] = weights[index]! * model!.influence[at]!)),
  );
  const mean = weightedMean(
    scored.map(({ model }) => ({ ...model!, influence: new Float64Array(0) })),
    weights,
  );
  const baseline = sum(scored.map((segment, index) => weights[index]! * segment.baseline!));
  return { ...estimate(metric, { ...mean, influence }, blocks), baseline, rows: total };
}

/** The headline score for each of a column's commonest values, and within them on average. */
export function scoreSegments(heldOut: HeldOut, { name, values, codes }: SegmentColumn): SegmentScores {
  const { metric, blocks, trainingLabels } = heldOut;
  const training = positionsByCode(codes.subarray(0, trainingLabels.values.length), values.length);
  const test = positionsByCode(codes.subarray(trainingLabels.values.length), values.length);
  const byValue = (a: number, b: number): number =>
    String(values[a]).localeCompare(String(values[b]), 'en', { numeric: true });
  const segments = range(values.length)
    .filter((code) => test[code]!.length > 0)
    .sort((a, b) => test[b]!.length - test[a]!.length || byValue(a, b))
    .slice(0, MAX_VALUES)
    .sort(byValue)
    .map((code): Segment => ({
      value: values[code] ?? null,
      ...measureSegment(heldOut, test[code]!, training[code]!),
    }));
  return {
    name,
    within: scoreWithin(heldOut, segments),
    values: segments.map(({ value, rows, model, baseline = null }) => {
      const own = blocks && gather(blocks, rows, new Uint8Array(rows.length));
      return {
        value,
        rows: rows.length,
        ...(model ? estimate(metric, model, own) : { score: null, interval: null }),
        baseline,
      };
    }),
  };
}
