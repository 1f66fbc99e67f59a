import { keepPreviousData, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { answer, api } from '../client/api.js';
import { useCanWrite } from '../client/live.js';
import type { CheckRow, Problem } from '../client/types.js';
import { usePage } from '../parts/address.js';
import { BatchList } from '../parts/batch-list.js';
import { Card } from '../parts/card.js';
import { Grid, Pager, type GridColumn } from '../parts/grid.js';
import { Empty, Loaded } from '../parts/states.js';
import { formatCount } from '../parts/time.js';

/** "day2.csv, lines 4, 9; day1.csv, line 7; 20 more". */
function originOf({ lines, lineCount }: CheckRow): string {
  const files = [...new Set(lines.map(({ batch }) => batch))].map((batch) => {
    const own = lines.filter((each) => each.batch === batch);
    return `${own[0]!.file}, ${own.length > 1 ? 'lines' : 'line'} ${own.map(({ line }) => line).join(', ')}`;
  });
  const more = lineCount > lines.length ? [`${formatCount(lineCount - lines.length)} more`] : [];
  return [...files, ...more].join('; ') || 'no one line';
}

const textOf = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value));

function CheckRows({ pipeline, problem: { name, runId } }: { pipeline: string; problem: Problem }): ReactNode {
  const [page, onPage] = usePage(`${name}.page`);
  const query = { page, limit: 10 };
  const listed = useQuery({
    queryKey: ['check', pipeline, name, runId, query],
    queryFn: () =>
      answer(
        api.GET('/api/pipelines/{pipeline}/checks/{check}', { params: { path: { pipeline, check: name }, query } }),
      ),
    placeholderData: keepPreviousData,
  });
  const download = (
    <a className="button" download href={`/api/pipelines/${pipeline}/checks/${encodeURIComponent(name)}/csv`}>
      Download CSV
    </a>
  );
  return (
    <Card title={`Rows that break ${name}`} description={listed.data?.meaning} actions={download}>
      <Loaded query={listed}>
        {({ columns: names, rows, total, limit }) => {
          if (total === 0) return <Empty title="No row breaks it now">The next run will test it again.</Empty>;
          const columns: GridColumn<CheckRow>[] = [
            { header: 'Came from', look: 'prose', cell: originOf },
            ...names.map((header, at) => ({ header, cell: ({ values }: CheckRow) => textOf(values[at]) })),
          ];
          return (
            <>
              <Grid label={`Rows that break ${name}`} columns={columns} rows={rows} />
              {(total > limit || page > 1) && <Pager {...{ page, limit, total, onPage }} />}
            </>
          );
        }}
      </Loaded>
    </Card>
  );
}

/** The rows of the failing checks among `problems`, and the batches that those hold up. */
export function FailingChecks({ pipeline, problems }: { pipeline: string; problems: Problem[] }): ReactNode {
  const failing = problems.filter(({ kind }) => kind === 'failing check');
  const advice = useCanWrite() && 'Replace one with a corrected file, or withdraw it. The rest are then published.';
  return (
    <>
      {failing.map((problem) => (
        <CheckRows key={problem.name} {...{ pipeline, problem }} />
      ))}
      {failing.some(({ severity }) => severity === 'error') && (
        <Card title="Batches that are not published" description={advice}>
          <BatchList pipeline={pipeline} only={{ unpublished: 'true' }}>
            <Empty title="Every batch is published">An edit broke the check, or what it reads has changed.</Empty>
          </BatchList>
        </Card>
      )}
    </>
  );
}

export function Checks({ pipeline, problems }: { pipeline: string; problems: Problem[] }): ReactNode {
  return problems.some(({ kind }) => kind === 'failing check') ? (
    <div className="cards">
      <FailingChecks {...{ pipeline, problems }} />
    </div>
  ) : (
    <Empty title="No check is failing">The rows that break one are listed here, with their file and line.</Empty>
  );
}
