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
  /** Each with its SVG path. */
  edges: { from: string; to: string; path: string }[];
}

/** A box, those before it, and the length of its longest line. */
export type GraphLink = [name: string, after: string[], letters: number];

type Point = { x: number; y: number };

/** A box, or with no width a lane in which edges cross a row. `x` is its centre. */
interface Item {
  row: number;
  x: number;
  width: number;
  /** What leads to it from the row above. */
  above: Item[];
}

const BOX_HEIGHT = 44;
const ROW_PITCH = BOX_HEIGHT + 26;
const GAP = 10;
const MARGIN = 4;
/** Until the frame has been measured. */
const LEAST_ROOM = 200;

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

/** Dagre's layout, which takes as much room as it likes. */
function unbounded(links: GraphLink[], isAcross: boolean): Layout {
  const spacing = {
    nodesep: GAP,
    ranksep: isAcross ? 30 : ROW_PITCH - BOX_HEIGHT,
    edgesep: 8,
    marginx: MARGIN,
    marginy: MARGIN,
  };
  const graph = new Graph().setGraph({ rankdir: isAcross ? 'LR' : 'TB', ...spacing });
  for (const [name, , letters] of links)
    graph.setNode(name, { width: Math.max(140, 7.4 * letters + 24), height: BOX_HEIGHT });
  const pairs = links.flatMap(([name, after]) => after.map((earlier) => [earlier, name] as const));
  for (const [from, to] of pairs) graph.setEdge(from, to, {});
  layout(graph);

  const node = (name: string): Point & Box => graph.node(name) as Point & Box;
  const side = (name: string, sign: number): Point => {
    const { x, y, width, height } = node(name);
    return isAcross ? { x: x + (sign * width) / 2, y } : { x, y: y + (sign * height) / 2 };
  };
  const edges = pairs.map(([from, to]) => {
    const { points } = graph.edge(from, to) as { points: Point[] };
    const between = points.length > 3 ? points.slice(1, -1) : [];
    return { from, to, path: pathThrough([side(from, 1), ...between, side(to, -1)], isAcross) };
  });
  const boxes = links.map(([name]): [string, Box] => {
    const { x, y, width, height } = node(name);
    return [name, { left: x - width / 2, top: y - height / 2, width, height }];
  });
  const { width, height } = graph.graph() as Box;
  return { width, height, boxes: new Map(boxes), edges };
}

const widthOf = (row: Item[]): number => row.reduce((sum, { width }) => sum + width, 0);
const middleOf = (items: Item[]): number => items.reduce((sum, { x }) => sum + x, 0) / items.length;

/** Puts each item of a row beneath what leads to it, moves them apart evenly, and then in from both edges. */
function spread(row: Item[], room: number): void {
  const gap = Math.min(GAP, (room - 2 * MARGIN - widthOf(row)) / row.length);
  const pushRight = (edge: number): void => {
    for (const item of row) {
      item.x = Math.max(item.x, edge + item.width / 2);
      edge = item.x + item.width / 2 + gap;
    }
  };
  for (const item of row) item.x = item.above.length > 0 ? middleOf(item.above) : room / 2;
  const wanted = middleOf(row.sort((a, b) => a.x - b.x));
  pushRight(-Infinity);
  const drift = middleOf(row) - wanted;
  for (const item of row) item.x -= drift;
  pushRight(MARGIN);
  let edge = room - MARGIN;
  for (const item of row.toReversed()) {
    item.x = Math.min(item.x, edge - item.width / 2);
    edge = item.x - item.width / 2 - gap;
  }
}

/** Narrows a top-down layout to `room`. A box whose row is full moves down, and edges pass between the boxes. */
function wrapped({ boxes, edges }: Layout, room: number): Layout {
  const rows: Item[][] = [];
  const add = (row: number, width: number): Item => {
    const item = { row, x: 0, width, above: [] };
    (rows[row] ??= []).push(item);
    return item;
  };
  const placed = new Map<string, Item>();
  // Depth first, so that a chain of boxes stays together.
  const place = (name: string): Item => {
    if (placed.has(name)) return placed.get(name)!;
    const width = Math.min(boxes.get(name)!.width, room - 4 * GAP);
    let row = Math.max(0, ...edges.filter(({ to }) => to === name).map(({ from }) => place(from).row + 1));
    while (rows[row] && widthOf(rows[row]!) + width + 2 * GAP * (rows[row]!.length + 1) > room) row++;
    return placed.set(name, add(row, width)).get(name)!;
  };
  for (const [name] of [...boxes].sort(([, a], [, b]) => b.top - a.top || a.left - b.left)) place(name);

  // The edges that fan out from a box share a lane, and so do those that fan in, so that a row is crossed by few.
  const lanes = new Map<string, Item>();
  const routes = edges.map(({ from, to }) => {
    const [start, end] = [place(from), place(to)];
    const bundle = edges.filter((edge) => edge.from === from).length > 1 ? `from ${from}` : `to ${to}`;
    const items = [start];
    for (let row = start.row + 1; row <= end.row; row++) {
      const key = `${row} ${bundle}`;
      const item = row === end.row ? end : (lanes.get(key) ?? lanes.set(key, add(row, 0)).get(key)!);
      item.above.push(items.at(-1)!);
      items.push(item);
    }
    return { from, to, items };
  });
  for (const row of rows) spread(row, room);

  const topOf = (row: number): number => MARGIN + row * ROW_PITCH;
  return {
    width: room,
    height: topOf(rows.length - 1) + BOX_HEIGHT + MARGIN,
    boxes: new Map(
      [...placed].map(([name, { x, width, row }]) => [
        name,
        { left: x - width / 2, top: topOf(row), width, height: BOX_HEIGHT },
      ]),
    ),
    edges: routes.map(({ from, to, items }) => {
      const points = items.flatMap(({ x, row }) => [0, BOX_HEIGHT].map((down) => ({ x, y: topOf(row) + down })));
      return { from, to, path: pathThrough(points.slice(1, -1), false) };
    }),
  };
}

/** Places named boxes within `room` pixels, each after those listed with it: from left to right, or else from the top down. */
export function arrange(links: GraphLink[], room: number): Layout {
  const across = unbounded(links, true);
  if (across.width < room) return across;
  const down = unbounded(links, false);
  // The frame's width is rounded, and a fraction too much would make it scroll.
  return down.width < room ? down : wrapped(down, Math.max(room - 1, LEAST_ROOM));
}
