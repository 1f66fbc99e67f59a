import { useMemo, useRef, useState, type ReactNode } from 'react';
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
  const { width, height, boxes, edges } = useMemo(() => arrange(JSON.parse(links) as GraphLink[], room), [links, room]);
  const [pointed, setPointed] = useState<string>();
  const marked = edges.filter(({ from, to }) => [from, to].includes(pointed ?? selected ?? ''));
  return (
    <div ref={frame} className="frame" role="group" aria-label={label}>
      <div className="graph" style={{ width, height }}>
        <svg aria-hidden width={width} height={height}>
          {/* The marked ones again, on top, since edges share lanes. */}
          {[...edges, ...marked].map(({ path }, index) => (
            <path key={index} d={path} className={index >= edges.length ? 'marked' : undefined} />
          ))}
        </svg>
        {nodes.map(({ name, title = name, look, content }) => (
          <button
            key={name}
            className={look}
            aria-pressed={name === selected}
            style={boxes.get(name)}
            onPointerEnter={() => setPointed(name)}
            onPointerLeave={() => setPointed(undefined)}
            onFocus={() => setPointed(name)}
            onBlur={() => setPointed(undefined)}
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
