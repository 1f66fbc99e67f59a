import type { Label, ModelPlan } from '../../definition/model.js';
import type { Interval } from '../../platform/support/intervals.js';
import { formatCount } from '../../platform/support/text.js';

interface ClassScores {
  label: Label;
  /** Held-out rows of this class. */
  rows: number;
  precision: number;
  recall: number;
  f1: number;
  /** Against all other classes. Null unless the held-out rows have both. */
  auc: number | null;
}

export interface ClassificationScores {
  accuracy: number;
  macroF1: number;
  /** The mean over the classes. */
  auc: number | null;
  /** For each of the model's declared `probabilities`. */
  groupAuc: Record<string, number | null>;
  /** The mean squared error of the probabilities, summed over the classes. */
  brier: number;
  /** The mean gap between the predicted class's probability and how often it is right. */
  calibrationError: number;
  /** Rows by tenths of that probability. */
  calibration: { rows: number; predicted: number; observed: number }[];
  classes: ClassScores[];
  /** Rows by actual and then predicted class, in the order of `classes`. */
  confusion: number[][];
}

export interface RegressionScores {
  rmse: number;
  mae: number;
  /** Null when all held-out labels are equal. */
  r2: number | null;
}

export interface Estimate {
  score: number;
  interval: Interval;
}

/** An AUC is null where all rows have one class. */
export interface NullableEstimate {
  score: number | null;
  interval: Interval | null;
}

/** The headline score for each value of one declared segment column. */
export interface SegmentScores {
  name: string;
  /** The commonest values. A `baseline` is the declared one, or else the segment's own commonest class or mean. */
  values: (NullableEstimate & { value: string | null; rows: number; baseline: number | null })[];
  /** Their mean, weighted by rows: what is left of the score once the segment is known. */
  within: (Estimate & { rows: number; baseline: number }) | null;
}

export interface Headline {
  metric: string;
  score: number;
  /** Absent from the reports of earlier releases. */
  interval?: Interval;
  baseline: number;
  baselineName: string;
  higherIsBetter: boolean;
}

export interface Leak {
  feature: string;
  /** The share of a constant guess's error that this feature removes by itself. */
  errorRemoved: number;
}

export type Evaluation = {
  headline: Headline;
  /** Better than the baseline by more than the luck of the held-out rows explains. */
  beatsBaseline: boolean;
  /** Absent from the reports of earlier releases. */
  segments?: SegmentScores[];
} & (
  | { task: 'classification'; model: ClassificationScores; baseline: ClassificationScores }
  | { task: 'regression'; model: RegressionScores; baseline: RegressionScores }
);

/** Plain JSON that is stored for ever: fields may be added, as optional ones, but not changed. */
export type ModelReport = Evaluation & {
  learner: ModelPlan['learner'];
  /** The versions of Python and of the packages that a Python learner ran with. */
  packages?: Record<string, string>;
  trainingRows: number;
  testRows: number;
  /** How the held-out rows were chosen. */
  split: string;
  /** After a time split: the rows on which the version was then fitted again. */
  refit?: { rows: number; lastDay: string };
  /** Largest first. The shares add up to 1, unless no feature matters at all. */
  importance: { feature: string; share: number }[];
  /** The first of `leaks`. */
  leak?: Leak;
  /** Strongest first. */
  leaks?: Leak[];
  /** If it did not go live for being worse: its score and the live version's on the same rows. */
  rejection?: string;
  warnings: string[];
};

export function formatScore(score: number | null): string {
  if (score === null) return '-';
  if (Math.abs(score) >= 1000) return formatCount(Math.round(score));
  return score !== 0 && Math.abs(score) < 0.01 ? score.toPrecision(2) : score.toFixed(3);
}

export function formatShare(share: number): string {
  return `${share > 0 && share < 0.001 ? (100 * share).toPrecision(1) : (100 * share).toFixed(1)}%`;
}

export function formatInterval(interval: Interval | null): string {
  return interval?.map(formatScore).join(' to ') ?? '-';
}

/** Such as `0.863 (0.851 to 0.874)`. */
export function formatEstimate({ score, interval }: { score: number | null; interval?: Interval | null }): string {
  return formatScore(score) + (interval ? ` (${formatInterval(interval)})` : '');
}

function besideBaseline(headline: Headline): string {
  return `${headline.metric} ${formatEstimate(headline)} against ${formatScore(headline.baseline)} for ${headline.baselineName}`;
}

/** The segment columns that explain the model's lead: within them, over half of it is gone and the rest may be chance. */
function explainingSegments({ headline, beatsBaseline, segments = [] }: Evaluation): SegmentScores[] {
  const sign = headline.higherIsBetter ? 1 : -1;
  return segments.filter(({ within }) => {
    if (!within || !beatsBaseline) return false;
    const isBeyondChance = within.interval.every((end) => sign * (end - within.baseline) > 0);
    return (
      !isBeyondChance && sign * (within.score - within.baseline) < (sign * (headline.score - headline.baseline)) / 2
    );
  });
}

function shortfall({ score, baseline, higherIsBetter }: Headline): string {
  const isAhead = higherIsBetter ? score > baseline : score < baseline;
  return `does not beat its baseline${isAhead ? ' by more than chance' : ''}`;
}

function determining(leaks: Leak[]): string {
  const names = new Intl.ListFormat('en-GB').format(leaks.map(({ feature }) => feature));
  return `${names} ${leaks.length > 1 ? 'each ' : ''}alone all but determine${leaks.length > 1 ? '' : 's'}`;
}

export function warningsOf(plan: ModelPlan, evaluation: Evaluation, leaks: Leak[]): string[] {
  const [model, label] = [plan.name, plan.label.name];
  const { headline, beatsBaseline } = evaluation;
  const warnings: string[] = [];
  if (leaks.length > 0) {
    warnings.push(
      `Model ${model} has a likely leak: ${determining(leaks)} ${label}, so its score says ` +
        `little. Remove ${leaks.length > 1 ? 'each' : 'the'} feature if ${label} is computed from it, or if it is known only afterwards.`,
    );
  }
  if (!beatsBaseline) {
    warnings.push(
      `Model ${model} ${shortfall(headline)}: ${besideBaseline(headline)}. It needs more rows or better features.`,
    );
  }
  for (const { name, within } of explainingSegments(evaluation)) {
    warnings.push(
      `Model ${model} mostly tells the values of ${name} apart. Within them its ${headline.metric} is ` +
        `${formatEstimate(within!)} against ${formatScore(within!.baseline)} for the baseline. It needs better features.`,
    );
  }
  return warnings;
}

/** One line: the score with its interval, its baseline, and any warning about it. */
export function describeScore(report: ModelReport): string {
  const { headline, beatsBaseline, leaks } = report;
  const parts = [besideBaseline(headline)];
  if (!beatsBaseline) parts.push(shortfall(headline));
  if (leaks) parts.push(`likely leak: ${determining(leaks)} the label`);
  for (const { name } of explainingSegments(report)) parts.push(`mostly tells the values of ${name} apart`);
  return parts.join('; ');
}
