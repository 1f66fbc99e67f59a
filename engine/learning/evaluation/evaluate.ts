import type { ModelPlan } from '../../definition/model.js';
import { indexOfLargest, sum } from '../columns/arrays.js';
import { binColumns, featureColumns, type BinnedRows } from '../features/binning.js';
import { formatScore, type ClassificationScores, type Evaluation } from '../report.js';
import { classGroups, labelOf, type TrainedModel } from '../trained-model.js';
import { chooseClass, predictOutputs } from '../trees/ensemble.js';
import { classificationScores, regressionScores, type Guesses } from './metrics.js';

/** A lead of this many standard errors arises by luck one time in twenty. */
const BEYOND_CHANCE = 1.645;

/** Classes are uneven when the commonest has this many times the rows of the rarest. */
const UNEVEN = 2;

export interface Trial {
  plan: ModelPlan;
  model: TrainedModel;
  data: BinnedRows;
  truth: Float64Array;
  /** The model's classes, and then any others that `truth` has. */
  classes: string[];
}

interface Baseline {
  /** The training rows' class shares, or their mean. */
  prior: number[];
  /** What the declared baseline says of each row. Where it has no answer (NaN), the prior stands in. */
  declared?: Float64Array;
}

function guessesOf({ model, data, truth }: Trial): Guesses {
  const probabilities = predictOutputs(model.ensemble, data);
  const chosen = truth.map((_, row) => chooseClass(probabilities, row, model.classWeights));
  return { chosen, probabilities, width: model.classes.length };
}

function baselineGuesses(rows: number, { prior, declared }: Baseline): Guesses {
  const chosen = new Float64Array(rows).fill(indexOfLargest(prior));
  const probabilities = new Float64Array(rows * prior.length);
  for (let row = 0; row < rows; row++) {
    if (declared && declared[row]! >= 0) {
      chosen[row] = declared[row]!;
      probabilities[row * prior.length + declared[row]!] = 1;
    } else {
      for (let label = 0; label < prior.length; label++) probabilities[row * prior.length + label] = prior[label]!;
    }
  }
  return { chosen, probabilities, width: prior.length };
}

function scoresOf({ plan, truth, classes }: Trial, guesses: Guesses): ClassificationScores {
  const labels = classes.map((text) => labelOf(text, plan.label.type));
  return classificationScores(truth, guesses, labels, classGroups(plan, classes));
}

/** Whether the mean of the rows' `leads` is above zero by more than chance. */
function leadsBeyondChance(leads: Float64Array): boolean {
  return sum(leads) > BEYOND_CHANCE * Math.sqrt(sum(leads.map((lead) => lead * lead)));
}

/** The standard error of a random ranking's AUC. */
function aucNoise(inside: number, rows: number): number {
  return Math.sqrt((rows + 1) / (12 * inside * (rows - inside)));
}

/** The scores that can stand in a headline, by their names there. */
function headlineScores({ accuracy, auc, groupAuc }: ClassificationScores): Record<string, number | null> {
  const groups = Object.entries(groupAuc).map(([name, score]) => [`AUC of ${name}`, score] as const);
  return { accuracy, AUC: auc, ...Object.fromEntries(groups) };
}

/** AUC where bare accuracy would flatter: on uneven classes, unless the model names a rival to be compared with. */
function rankingMetric(
  trial: Trial,
  prior: number[],
  scores: ClassificationScores,
): { metric: string; noise: number } | undefined {
  if (trial.plan.baseline || Math.max(...prior) < UNEVEN * Math.min(...prior) || scores.auc === null) return undefined;
  const rows = trial.truth.length;
  const group = classGroups(trial.plan, trial.classes).find(({ name }) => scores.groupAuc[name] !== null);
  if (group) {
    const inside = sum(group.members.map((label) => scores.classes[label]!.rows));
    return { metric: `AUC of ${group.name}`, noise: aucNoise(inside, rows) };
  }
  const noises = scores.classes.filter((scored) => scored.rows > 0).map((scored) => aucNoise(scored.rows, rows));
  return { metric: 'AUC', noise: sum(noises) / noises.length };
}

function evaluateClasses(trial: Trial, rival: Baseline): Evaluation {
  const { plan, truth, classes } = trial;
  const [ours, theirs] = [guessesOf(trial), baselineGuesses(truth.length, rival)];
  const [model, baseline] = [scoresOf(trial, ours), scoresOf(trial, theirs)];
  const ranking = rankingMetric(trial, rival.prior, model);
  const metric = ranking?.metric ?? 'accuracy';
  const headline = {
    metric,
    score: headlineScores(model)[metric]!,
    baseline: headlineScores(baseline)[metric]!,
    baselineName: plan.baseline?.name ?? `always ${plan.label.name} ${classes[indexOfLargest(rival.prior)]}`,
    higherIsBetter: true,
  };
  const beatsBaseline = ranking
    ? headline.score - headline.baseline > BEYOND_CHANCE * ranking.noise
    : leadsBeyondChance(
        truth.map((label, row) => Number(ours.chosen[row] === label) - Number(theirs.chosen[row] === label)),
      );
  return { task: 'classification', headline, beatsBaseline, model, baseline };
}

function evaluateNumbers({ plan, model: trained, data, truth }: Trial, { prior, declared }: Baseline): Evaluation {
  const ours = predictOutputs(trained.ensemble, data);
  const theirs = truth.map((_, row) => (declared && Number.isFinite(declared[row]) ? declared[row]! : prior[0]!));
  const [model, baseline] = [regressionScores(truth, ours), regressionScores(truth, theirs)];
  const baselineName = plan.baseline?.name ?? `always the mean, ${formatScore(prior[0]!)}`;
  return {
    task: 'regression',
    headline: { metric: 'RMSE', score: model.rmse, baseline: baseline.rmse, baselineName, higherIsBetter: false },
    beatsBaseline: leadsBeyondChance(
      truth.map((value, row) => (theirs[row]! - value) ** 2 - (ours[row]! - value) ** 2),
    ),
    model,
    baseline,
  };
}

/** Scores a model and its baseline on held-out rows. */
export function evaluate({ trial, baseline }: { trial: Trial; baseline: Baseline }): Evaluation {
  return trial.plan.task === 'regression' ? evaluateNumbers(trial, baseline) : evaluateClasses(trial, baseline);
}

/** A model's possible headline scores, on rows as `featureReader` read them. */
export function evaluateColumns(
  input: Omit<Trial, 'data'> & { columns: Float32Array[] },
): Record<string, number | null> {
  const trial = { ...input, data: binColumns(featureColumns(input.model.features, input.columns)) };
  if (trial.plan.task === 'classification') return headlineScores(scoresOf(trial, guessesOf(trial)));
  return { RMSE: regressionScores(trial.truth, predictOutputs(trial.model.ensemble, trial.data)).rmse };
}
