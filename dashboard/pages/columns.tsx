import { useQuery } from '@tanstack/react-query';
import { useEffect, useRef, type ReactNode } from 'react';
import { useLocation } from 'wouter';
import { answer, api } from '../client/api.js';
import type { Table } from '../client/types.js';
import { useAddress } from '../parts/address.js';
import { Graph } from '../parts/graph.js';
import { Grid } from '../parts/grid.js';
import { Loaded } from '../parts/states.js';

const PANEL = 'panel:';
/** In place of a column: the rows that a count counts. */
const ROWS = '*';

function ColumnLineage({ pipeline, column }: { pipeline: string; column: string }): ReactNode {
  const [, navigate] = useLocation();
  const lineage = useQuery({
    queryKey: ['publication', pipeline, 'lineage', column],
    queryFn: () =>
      answer(api.GET('/api/pipelines/{pipeline}/lineage', { params: { path: { pipeline }, query: { column } } })),
  });
  // The chosen column may be far down the list, and the graph's height is known only once it has come.
  const section = useRef<HTMLDivElement>(null);
  useEffect(() => {
    section.current?.scrollIntoView({ block: 'start' });
  }, [column, lineage.isSuccess]);
  const partsOf = (id: string): [string, string] =>
    id.startsWith(PANEL)
      ? ['panel', id.slice(PANEL.length)]
      : [id.slice(0, id.lastIndexOf('.')), id.slice(id.lastIndexOf('.') + 1)];
  const open = (id: string): void => {
    const [table, name] = partsOf(id);
    const query = new URLSearchParams(name === ROWS ? {} : { view: 'columns', column: name });
    navigate(`/pipelines/${pipeline}${id.startsWith(PANEL) ? '' : `/tables/${table.replace('.', '__')}?${query}`}`);
  };
  return (
    <Loaded query={lineage}>
      {({ column: own, upstream, downstream, decidesRowsOf, edges }) => {
        const nodes = [...upstream.toReversed(), own, ...downstream].map((id) => ({
          name: id,
          title: partsOf(id)[1] === ROWS ? 'rows of' : partsOf(id)[1],
          content: partsOf(id)[0],
          after: edges.filter(({ to }) => to === id).map(({ from }) => from),
          look: id.startsWith(PANEL) ? 'published' : '',
        }));
        return (
          <div ref={section}>
            <h3>Lineage of {own}</h3>
            <Graph label="Graph of columns" nodes={nodes} selected={own} onSelect={open} />
            {decidesRowsOf.length > 0 && (
              <p className="footnote">It filters, joins or groups the rows of {decidesRowsOf.join(', ')}.</p>
            )}
          </div>
        );
      }}
    </Loaded>
  );
}

/** A table's columns with what they mean, and the lineage of the chosen one. */
export function Columns({ pipeline, table }: { pipeline: string; table: Table }): ReactNode {
  const [address, change] = useAddress();
  const chosen = address.get('column');
  const chooser = ({ name }: Table['columns'][number]): ReactNode => (
    <button
      className="inline"
      aria-pressed={name === chosen}
      onClick={() => change({ column: name === chosen ? [] : [name] })}
    >
      {name}
    </button>
  );
  return (
    <>
      {chosen ? (
        <ColumnLineage pipeline={pipeline} column={`${table.name}.${chosen}`} />
      ) : (
        <p className="faint">Choose a column to see its lineage.</p>
      )}
      <Grid
        label="List of columns"
        rows={table.columns}
        columns={[
          { header: 'Column', cell: chooser },
          { header: 'Type', cell: ({ type }) => type.toLowerCase() },
          { header: 'Description', look: 'prose', cell: ({ description }) => description },
        ]}
      />
    </>
  );
}
