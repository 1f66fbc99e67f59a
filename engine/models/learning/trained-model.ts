import type { PythonLearnerPlan, Label, ModelPlan } from '../../definition/model.js';
import type { Column } from '../../definition/table.js';
import type { Ensemble } from './trees/ensemble.js';

/** A number's bin is 1 plus the count of `cuts` at or below it. */
export interface NumberFeature {
  kind: 'number';
  name: string;
  sql: string;
  cuts: number[];
  /** 0, or the bin of the value that fills gaps. */
  missingBin: number;
  /** The least and greatest training value. Absent if there was none, and from the models of earlier releases. */
  range?: [number, number];
  /** Shares of the training rows: the missing, then those below, between and above `cuts`. */
  reference: { cuts: number[]; shares: number[]; isCalendar: boolean; isDate?: boolean };
}

/** Null is a category like any other. */
export interface CategoryFeature {
  kind: 'category';
  name: string;
  sql: string;
  values: (string | null)[];
  bins: number[];
  unseenBin: number;
  /** Shares of the training rows: all rarer values together, then each of `values`. */
  reference: { values: (string | null)[]; shares: number[] };
}

export type PreparedFeature = NumberFeature | CategoryFeature;

/** A user's fitted object, with all that it takes to bring it back. */
export interface PythonFit extends Pick<PythonLearnerPlan, 'code' | 'files'> {
  /** Tells a process which fit it holds. */
  id: string;
  /** Versions by name, Python's included. */
  packages: Record<string, string>;
  /** In gzip. */
  pickle: Uint8Array;
}

/** What a learner has learned. */
export type Fitted = ({ ensemble: Ensemble } | { python: PythonFit }) & {
  /** Whether each row's outputs end with the position of its predicted class, which weights then do not choose. */
  namesClass?: boolean;
};

/** What it takes to read a model's outputs. */
export type OutputLayout = Pick<TrainedModel, 'classWeights' | 'namesClass'>;

/** All that is needed to score a row. It is saved as it stands, so a change that affects scoring needs a new format version. */
export type TrainedModel = Fitted & {
  task: ModelPlan['task'];
  learner: ModelPlan['learner'];
  label: Column;
  /** As DuckDB prints them. Empty for regression. */
  classes: string[];
  /** The predicted class is the one with the highest probability times weight. */
  classWeights: number[];
  features: PreparedFeature[];
  /** A SQL condition that none of the training rows met. */
  heldOut: string;
  trainingRows: number;
  /** If this is a fit on all days: the one before it, which did not see the held-out days and gave the report. */
  tested?: TrainedModel;
};

const NUMERIC_TYPE = /^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|INT\d*|FLOAT|REAL|DOUBLE|DECIMAL.*|NUMERIC.*)$/i;

/** A class as JSON has it. */
export function labelOf(text: string, type: string): Label {
  if (/^BOOL(EAN)?$/i.test(type)) return text === 'true';
  return NUMERIC_TYPE.test(type) && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER ? Number(text) : text;
}

/** A declared probability: the positions of its classes. */
export interface ClassGroup {
  name: string;
  members: number[];
}

export function classGroups(plan: ModelPlan, classes: string[]): ClassGroup[] {
  const printed = classes.map((text) => String(labelOf(text, plan.label.type)));
  return Object.entries(plan.probabilities).map(([name, labels]) => ({
    name,
    members: printed.flatMap((text, index) => (labels.map(String).includes(text) ? [index] : [])),
  }));
}
