export interface Tree {
  /** Two numbers a node: its rule, and its left child, which the right one follows. A leaf is its own left child. */
  nodes: Int32Array;
  /** `width` numbers a node, inner nodes included, which is what explains a prediction. */
  values: Float32Array;
  width: number;
  /** The first of the outputs to which the values are added. */
  output: number;
  depth: number;
}

/** A row goes left when its bin is in the range given, which is never empty. `lowest` is 1 to send missing values right, else 0. */
export function makeRule(feature: number, lowest: number, highest: number): number {
  return (feature << 16) | (lowest << 8) | highest;
}

export const LEAF_RULE = makeRule(0, 0, 255);

export function featureOf(rule: number): number {
  return rule >> 16;
}

/** 0 for left, 1 for right. */
function sideOf(rule: number, bins: Uint8Array, rowStart: number): number {
  const bin = bins[(rowStart + (rule >> 16)) | 0]!;
  return ((bin - ((rule >> 8) & 1)) | ((rule & 255) - bin)) >>> 31;
}

export function childOf(nodes: Int32Array, node: number, bins: Uint8Array, rowStart: number): number {
  return (nodes[(node << 1) | 1]! + sideOf(nodes[node << 1]!, bins, rowStart)) | 0;
}

/** The same rule, for a row that starts with the bin of its feature. */
export const onFirstFeature = (rule: number): number => rule & 0xffff;
