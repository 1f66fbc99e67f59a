import { evaluate, possibleHeadlines } from '../evaluation/evaluate.js';
import { findLeaks } from '../evaluation/leak.js';
import { prepareFeature } from '../features/prepare.js';
import { orderRows } from '../features/row-order.js';
import { growBoostedTrees } from '../trees/boosting.js';
import { growForestTree } from '../trees/forest.js';
import { growLibraryForest } from '../trees/library-forest.js';
import { predictBatch, predictBinned } from '../trees/predict-batch.js';

/** What a thread can be asked to do. None of it may import DuckDB: ending a thread while it loads that aborts the process. */
export const TASKS = {
  orderRows,
  prepareFeature,
  growForestTree,
  growBoostedTrees,
  growLibraryForest,
  evaluate,
  possibleHeadlines,
  findLeaks,
  predictBatch,
  predictBinned,
};
