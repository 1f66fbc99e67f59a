import { formatCount, plural } from '../../platform/support/text.js';
import {
  describeScore,
  formatInterval,
  formatScore,
  formatShare,
  type ClassificationScores,
  type ModelReport,
  type SegmentScores,
} from './report.js';

/** Aligns the first column left and the others right. */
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

function segmentTable(metric: string, { name, values, within }: SegmentScores): string {
  const lines = [...values, ...(within ? [{ ...within, value: `mean within ${name}` }] : [])];
  return table([
    [`By ${name}`, 'rows', metric, '95% interval', 'baseline'],
    ...lines.map(({ value, rows, score, interval, baseline }) => [
      value ?? 'null',
      formatCount(rows),
      formatScore(score),
      formatInterval(interval),
      formatScore(baseline),
    ]),
  ]);
}

/** The whole report, for the terminal. */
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
      `Tested on ${plural(report.testRows, 'row')} held out ${report.split}.` +
      (report.refit
        ? ` Then fitted again on all ${plural(report.refit.rows, 'row')} up to ${report.refit.lastDay}.`
        : ''),
    ...report.warnings,
    ...scores,
    ...(report.segments ?? []).map((segment) => segmentTable(report.headline.metric, segment)),
    table([['Feature', 'importance'], ...report.importance.map(({ feature, share }) => [feature, formatShare(share)])]),
  ].join('\n\n');
}
