// Workflows run this file too, so it imports nothing and stays deterministic.
/**
 * Starts each node as soon as those that it waits for have succeeded, and gives a promise for each. A node whose
 * dependency fails is not started, and fails in the same way. `nodes` must come after their dependencies.
 */
export function walkGraph<Node extends { name: string }, Result>(
  nodes: readonly Node[],
  dependenciesOf: (node: Node) => readonly string[],
  perform: (node: Node, earlier: (Result | undefined)[]) => Promise<Result>,
): Promise<Result>[] {
  const results = new Map<string, Promise<Result>>();
  for (const node of nodes) {
    const dependencies = Promise.all(dependenciesOf(node).map((name) => results.get(name)));
    results.set(
      node.name,
      dependencies.then((earlier) => perform(node, earlier)),
    );
  }
  return [...results.values()];
}
