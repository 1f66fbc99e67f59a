import { range } from '../columns/arrays.js';
import type { Criterion } from './criteria.js';
import { gatherRows, isWorthGathering, renumber } from './gather-rows.js';
import { LEAF_RULE } from './tree.js';
import type { TrainingSet } from './learner.js';
import type { Random } from './random.js';
import { partition } from './row-passes.js';
import { SplitFinder } from './split-finder.js';

export interface Growth {
  depth: number;
  minLeafRows: number;
  /** Tries only so many features at a node, drawn anew each time. Without it, all are tried. */
  draw?: { features: number; random: Random };
}

/** A tree whose nodes have sums but no values yet. A child comes after its parent. */
export interface GrownTree {
  nodes: Int32Array;
  sums: Float64Array[];
  depth: number;
}

/** Gathering a node's rows costs about what one level of its subtree does. */
const LEVELS_TO_REPAY = 2;

class Grower {
  readonly nodes: number[] = [];
  readonly sums: Float64Array[] = [];
  depth = 0;
  private readonly features: Int32Array;
  private readonly starts: Int32Array;
  private readonly finder: SplitFinder;
  private readonly spare: Int32Array;
  /** One set of histograms for each level. */
  private readonly buffers: Float64Array[] = [];

  private gatherings = 0;

  constructor(
    private readonly set: TrainingSet,
    /** On the rows of the node that is being grown. */
    private criterion: Criterion,
    private readonly growth: Growth,
    entries: Int32Array,
  ) {
    this.features = Int32Array.from(range(set.binCounts.length));
    this.starts = new Int32Array(set.binCounts.length + 1);
    set.binCounts.forEach(
      (count, feature) => (this.starts[feature + 1] = this.starts[feature]! + count * criterion.width),
    );
    this.finder = new SplitFinder(criterion, growth.minLeafRows);
    this.spare = new Int32Array(entries.length);

    const histograms = this.histogramsOf(entries, growth.draw ? this.features.subarray(0, 1) : this.features, 0);
    const total = new Float64Array(criterion.width);
    for (let at = 0; at < this.starts[1]!; at++) total[at % criterion.width]! += histograms[at]!;
    this.grow(this.addLeaf(total), entries, 0, histograms);
  }

  private addLeaf(sums: Float64Array): number {
    this.nodes.push(LEAF_RULE, this.sums.length);
    return this.sums.push(sums) - 1;
  }

  private histogramsOf(entries: Int32Array, features: Int32Array, level: number): Float64Array {
    const { starts } = this;
    const histograms = (this.buffers[level] ??= new Float64Array(starts.at(-1)!));
    this.criterion.accumulate(entries, features, starts, histograms);
    return histograms;
  }

  private consider(features: Int32Array, histograms: Float64Array): void {
    for (const feature of features) {
      this.finder.consider(feature, histograms, this.starts[feature]!, this.set.binCounts[feature]!);
    }
  }

  /** Draws again while the features drawn offer no split, so that a few constant ones cannot end a branch. */
  private considerDrawn(entries: Int32Array, draw: NonNullable<Growth['draw']>): void {
    draw.random.shuffle(this.features);
    for (let next = 0; next < this.features.length && this.finder.rule === undefined; next += draw.features) {
      const drawn = this.features.subarray(next, next + draw.features);
      this.consider(drawn, this.histogramsOf(entries, drawn, 0));
    }
  }

  private grow(node: number, entries: Int32Array, level: number, histograms: Float64Array): void {
    const { criterion } = this;
    const { data } = criterion;
    if (level + LEVELS_TO_REPAY > this.growth.depth || !isWorthGathering(data, entries))
      return this.split(node, entries, level, histograms);

    this.criterion = criterion.narrowed(gatherRows(data, entries, this.gatherings++), entries);
    renumber(entries);
    this.split(node, entries, level, histograms);
    this.criterion = criterion;
    this.gatherings--;
  }

  private split(node: number, entries: Int32Array, level: number, histograms: Float64Array): void {
    const { finder, growth } = this;
    const total = this.sums[node]!;
    if (total[0]! < 2 * growth.minLeafRows || this.criterion.isPure(total)) return;
    finder.begin(total);
    if (growth.draw) this.considerDrawn(entries, growth.draw);
    else this.consider(this.features, histograms);
    const { rule } = finder;
    if (rule === undefined) return;

    const left = this.addLeaf(finder.bestLeft.slice());
    this.addLeaf(total.map((value, at) => value - finder.bestLeft[at]!));
    this.nodes[2 * node] = rule;
    this.nodes[2 * node + 1] = left;
    this.depth = Math.max(this.depth, level + 1);
    if (level + 1 >= growth.depth) return;

    const lefts = partition(this.criterion.data, entries, rule, this.spare);
    const sides = [entries.subarray(0, lefts), entries.subarray(lefts)];
    const smaller = Number(2 * lefts > entries.length);
    let ofSmaller = histograms;
    if (!growth.draw) {
      // Only the smaller side is counted: what remains of the parent's histograms is the larger side's.
      ofSmaller = this.histogramsOf(sides[smaller]!, this.features, level + 1);
      for (let at = 0; at < histograms.length; at++) histograms[at]! -= ofSmaller[at]!;
    }
    this.grow(left + smaller, sides[smaller]!, level + 1, ofSmaller);
    this.grow(left + 1 - smaller, sides[1 - smaller]!, level + 1, histograms);
  }
}

/** Grows one tree on `entries`, which it uses up. */
export function growTree(set: TrainingSet, criterion: Criterion, growth: Growth, entries: Int32Array): GrownTree {
  const { nodes, sums, depth } = new Grower(set, criterion, growth, entries);
  return { nodes: Int32Array.from(nodes), sums, depth };
}
