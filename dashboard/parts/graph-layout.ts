import { Graph, layout } from '@dagrejs/dagre';

interface Box {
  left: number;
  top: number;
  width: number;
  height: number;
}

export interface Layout {
  width: number;
  height: number;
  boxes: Map<string, Box>;
  /** SVG paths. */
  paths: string[];
}

/** A box, those before it, and the length of its longest line. */
export type GraphLink = [name: string, after: string[], letters: number];

type Point = { x: number; y: number };

/** A curve that leaves and meets each point in the direction in which the graph runs. */
function pathThrough(points: Point[], isAcross: boolean): string {
  return points
    .map(({ x, y }, index) => {
      const from = points[index - 1];
      if (!from) return `M${x},${y}`;
      const [midX, midY] = [(from.x + x) / 2, (from.y + y) / 2];
      return isAcross ? `C${midX},${from.y} ${midX},${y} ${x},${y}` : `C${from.x},${midY} ${x},${midY} ${x},${y}`;
    })
    .join('');
}

/** Places named boxes, each after those listed with it: from left to right, or from the top down. */
export function arrange(links: GraphLink[], isAcross: boolean): Layout {
  const spacing = { nodesep: 10, ranksep: isAcross ? 30 : 22, edgesep: 8, marginx: 4, marginy: 4 };
  const graph = new Graph().setGraph({ rankdir: isAcross ? 'LR' : 'TB', ...spacing });
  for (const [name, , letters] of links) graph.setNode(name, { width: Math.max(140, 7.4 * letters + 24), height: 44 });
  const edges = links.flatMap(([name, after]) => after.map((earlier) => [earlier, name] as const));
  for (const [from, to] of edges) graph.setEdge(from, to, {});
  layout(graph);

  const node = (name: string): Point & Box => graph.node(name) as Point & Box;
  const side = (name: string, sign: number): Point => {
    const { x, y, width, height } = node(name);
    return isAcross ? { x: x + (sign * width) / 2, y } : { x, y: y + (sign * height) / 2 };
  };
  const paths = edges.map(([from, to]) => {
    const { points } = graph.edge(from, to) as { points: Point[] };
    return pathThrough([side(from, 1), ...(points.length > 3 ? points.slice(1, -1) : []), side(to, -1)], isAcross);
  });
  const boxes = links.map(([name]): [string, Box] => {
    const { x, y, width, height } = node(name);
    return [name, { left: x - width / 2, top: y - height / 2, width, height }];
  });
  const { width, height } = graph.graph() as Box;
  return { width, height, boxes: new Map(boxes), paths };
}
