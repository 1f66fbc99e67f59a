import type { Label, LearnerName } from '../definition/model.js';
import { formatCount, plural } from '../support/text.js';

export interface ClassScores {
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

export interface Headline {
  metric: string;
  score: number;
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
} & (
  | { task: 'classification'; model: ClassificationScores; baseline: ClassificationScores }
  | { task: 'regression'; model: RegressionScores; baseline: RegressionScores }
);

/** Plain JSON that is stored for ever: fields may be added, as optional ones, but not changed. */
export type ModelReport = Evaluation & {
  learner: LearnerName;
  trainingRows: number;
  testRows: number;
  /** How the held-out rows were chosen. */
  split: string;
  /** Largest first. The shares add up to 1, unless no feature matters at all. */
  importance: { feature: string; share: number }[];
  leak?: Leak;
  warnings: string[];
};

export function formatScore(score: number | null): string {
  if (score === null) return '-';
  if (Math.abs(score) >= 1000) return formatCount(Math.round(score));
  return score !== 0 && Math.abs(score) < 0.001 ? score.toExponential(1) : score.toFixed(3);
}

function besideBaseline({ metric, score, baseline, baselineName }: Headline): string {
  return `${metric} ${formatScore(score)} against ${formatScore(baseline)} for ${baselineName}`;
}

function shortfall({ score, baseline, higherIsBetter }: Headline): string {
  const isAhead = higherIsBetter ? score > baseline : score < baseline;
  return `does not beat its baseline${isAhead ? ' by more than chance' : ''}`;
}

export function warningsOf(model: string, label: string, evaluation: Evaluation, leak: Leak | undefined): string[] {
  const { headline, beatsBaseline } = evaluation;
  const warnings: string[] = [];
  if (leak) {
    warnings.push(
      `Model ${model} has a likely leak: ${leak.feature} alone all but determines ${label}, so its score says ` +
        `little. Remove the feature if ${label} is computed from it, or if it is known only afterwards.`,
    );
  }
  if (!beatsBaseline) {
    warnings.push(
      `Model ${model} ${shortfall(headline)}: ${besideBaseline(headline)}. It needs more rows or better features.`,
    );
  }
  return warnings;
}

/** One line: the score beside its baseline, and any reason to doubt it. */
export function describeScore({ headline, beatsBaseline, leak }: ModelReport): string {
  const parts = [besideBaseline(headline)];
  if (!beatsBaseline) parts.push(shortfall(headline));
  if (leak) parts.push(`likely leak: ${leak.feature} alone all but determines the label`);
  return parts.join('; ');
}

/** The first column to the left, the others to the right. */
function table(rows: string[][]): string {
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)));
  const pad = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widths[0]!) : cell.padStart(widths[column]!);
  return rows.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}

function scoreTable<Scores>(
  { model, baseline }: { model: Scores; baseline: Scores },
  metrics: [string, (scores: Scores) => number | null][],
): string {
  const rows = metrics.map(([name, of]) => [name, formatScore(of(model)), formatScore(of(baseline))]);
  return table([['Score', 'model', 'baseline'], ...rows]);
}

function classificationTables(report: { model: ClassificationScores; baseline: ClassificationScores }): string[] {
  const { groupAuc, classes, confusion, calibration } = report.model;
  const labels = classes.map(({ label }) => String(label));
  return [
    scoreTable(report, [
      ['accuracy', (scores) => scores.accuracy],
      ['macro-F1', (scores) => scores.macroF1],
      ['AUC, mean of classes', (scores) => scores.auc],
      ...Object.keys(groupAuc).map((name): [string, (scores: ClassificationScores) => number | null] => [
        `AUC of ${name}`,
        (scores) => scores.groupAuc[name] ?? null,
      ]),
      ['Brier score', (scores) => scores.brier],
      ['calibration error', (scores) => scores.calibrationError],
    ]),
    table([
      ['Class', 'rows', 'precision', 'recall', 'F1', 'AUC', 'baseline F1'],
      ...classes.map(({ rows, precision, recall, f1, auc }, index) => [
        labels[index]!,
        formatCount(rows),
        ...[precision, recall, f1, auc, report.baseline.classes[index]!.f1].map(formatScore),
      ]),
    ]),
    table([
      ['Actual \\ predicted', ...labels],
      ...confusion.map((row, index) => [labels[index]!, ...row.map(formatCount)]),
    ]),
    table([
      ['Confidence', 'right', 'rows'],
      ...calibration.map(({ predicted, observed, rows }) => [
        formatScore(predicted),
        formatScore(observed),
        formatCount(rows),
      ]),
    ]),
  ];
}

export function describeReport(report: ModelReport): string {
  const scores =
    report.task === 'classification'
      ? classificationTables(report)
      : [
          scoreTable(report, [
            ['RMSE', ({ rmse }) => rmse],
            ['MAE', ({ mae }) => mae],
            ['R²', ({ r2 }) => r2],
          ]),
        ];
  return [
    `${describeScore(report)}\nLearner ${report.learner}, trained on ${plural(report.trainingRows, 'row')}. ` +
      `Tested on ${plural(report.testRows, 'row')} held out ${report.split}.`,
    ...report.warnings,
    ...scores,
    table([
      ['Feature', 'importance'],
      ...report.importance.map(({ feature, share }) => [feature, `${(100 * share).toFixed(1)}%`]),
    ]),
  ].join('\n\n');
}
