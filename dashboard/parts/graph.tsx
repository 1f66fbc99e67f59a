import { useEffect, useMemo, useRef, type ReactNode } from 'react';
import { arrange, type GraphLink } from './graph-layout.js';
import { useWidth } from './width.js';

interface GraphNode {
  name: string;
  /** @default its name */
  title?: string;
  after: string[];
  look: string;
  content: ReactNode;
}

interface GraphProps {
  label: string;
  nodes: GraphNode[];
  selected?: string;
  onSelect: (name: string) => void;
}

/** Any smaller, and the names would be hard to read: the graph scrolls instead. */
const LEAST_ZOOM = 0.75;

/** Steps or tables, each a button after those that it waits for. It runs across where that fits, and else down. */
export function Graph({ label, nodes, selected, onSelect }: GraphProps): ReactNode {
  const frame = useRef<HTMLDivElement>(null);
  const room = useWidth(frame);
  const links = JSON.stringify(
    nodes.map(({ name, title, content, after }) => [
      name,
      after,
      Math.max((title ?? name).length, title && typeof content === 'string' ? content.length : 0),
    ]),
  );
  const layouts = useMemo(
    () => [true, false].map((isAcross) => arrange(JSON.parse(links) as GraphLink[], isAcross)),
    [links],
  );
  const { width, height, boxes, paths } = layouts.find((layout) => layout.width * LEAST_ZOOM <= room) ?? layouts[1]!;
  const zoom = Math.min(1, Math.max(LEAST_ZOOM, (room - 1) / width));
  // A graph that is wider than its frame opens on its first box.
  const [first] = boxes.values();
  const start = first ? zoom * (first.left + first.width / 2) : 0;
  useEffect(() => {
    frame.current!.scrollLeft = start - room / 2;
  }, [start, room]);
  return (
    <div ref={frame} className="frame" role="group" aria-label={label}>
      <div className="graph" style={{ width, height, zoom }}>
        <svg aria-hidden width={width} height={height}>
          {paths.map((path, index) => (
            <path key={index} d={path} />
          ))}
        </svg>
        {nodes.map(({ name, title = name, look, content }) => (
          <button
            key={name}
            className={look}
            aria-pressed={name === selected}
            style={boxes.get(name)}
            onClick={() => onSelect(name)}
          >
            <strong>{title}</strong>
            <span>{content}</span>
          </button>
        ))}
      </div>
    </div>
  );
}
