import type { Column } from './table.js';

export type Label = string | number | boolean;
export type LearnerName = 'forest' | 'boosting' | 'ml-random-forest';
export type FeatureKind = 'number' | 'category';

export interface FeatureDefinition {
  /** Booleans are numbers. */
  kind: FeatureKind;
  /**
   * A SQL expression on one row of the model's table.
   * @default the column that has the feature's name
   */
  sql?: string;
  /** What stands in for a missing number, fitted on training rows. Without it, missing is a value of its own. */
  fill?: 'mean' | 'median' | 'zero';
}

/** Holds out rows by a stable hash of their key, so that a row never changes sides. */
export interface KeySplit {
  by: 'key';
  /** 0 to 1. @default 0.2 */
  testShare?: number;
}

/** Holds out the latest dates, for a model that forecasts. */
export interface TimeSplit {
  by: 'time';
  /** A date or timestamp column. */
  column: string;
  /** Days left out between the last training row and the first held-out one. @default 0 */
  gapDays?: number;
  /** The share of the labelled dates that is held out, 0 to 1. @default 0.2 */
  testShare?: number;
}

/**
 * A model trains on the rows of `from` that have a label, and scores all of them into the table `<model>_scores`:
 * the key, `prediction`, for classes `confidence` and each of `probabilities`, and `model_version`.
 */
export interface ModelDefinition {
  description?: string;
  /** A table with a key. */
  from: string;
  /** The column to predict. */
  label: string;
  /** @default 'classification' */
  task?: 'classification' | 'regression';
  /** A bare kind stands for `{ kind }`. */
  features: Record<string, FeatureKind | FeatureDefinition>;
  /** @default 'forest' */
  learner?: LearnerName;
  /** Trees of a forest, or rounds of boosting. @default 20, or 100 for boosting */
  trees?: number;
  /** @default 12, or 8 for boosting */
  depth?: number;
  /** The fewest training rows in a leaf. @default chosen by the learner */
  minLeafRows?: number;
  /** Boosting only. @default 0.1 */
  learningRate?: number;
  /**
   * Gives rare classes more say in the predicted class: by 1/√count, by 1/count, or by 1/count to a power from
   * 0 to 1. Probabilities stay calibrated.
   * @default 'none'
   */
  classWeights?: 'none' | 'sqrt' | 'balanced' | number;
  /** @default 1 */
  seed?: number;
  /** @default { by: 'key' } */
  split?: KeySplit | TimeSplit;
  /** The guess to beat, as a SQL expression on a row. @default the commonest class, or the mean */
  baseline?: { name: string; sql: string };
  /** Columns of the scores table, each the probability that the label is one of the listed classes. */
  probabilities?: Record<string, Label[]>;
}

export interface FeaturePlan {
  name: string;
  kind: FeatureKind;
  sql: string;
  fill?: 'mean' | 'median' | 'zero';
}

export interface ModelPlan {
  name: string;
  description?: string;
  from: string;
  /** The key of `from`. */
  key: string[];
  label: Column;
  task: 'classification' | 'regression';
  features: FeaturePlan[];
  learner: LearnerName;
  trees: number;
  depth: number;
  minLeafRows?: number;
  learningRate: number;
  classWeights: 'none' | 'sqrt' | 'balanced' | number;
  seed: number;
  split: Required<KeySplit> | Required<TimeSplit>;
  baseline?: { name: string; sql: string };
  probabilities: Record<string, Label[]>;
  /** Changes when the model, or anything that its rows come from, is defined differently. */
  fingerprint: string;
}
