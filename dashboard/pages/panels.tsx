import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { answer, api } from '../client/api.js';
import { FilterBar } from '../panels/filter-bar.js';
import { PanelCard } from '../panels/panel.js';
import { WhatIf } from '../panels/what-if.js';
import { Empty, Loaded, Notice } from '../parts/states.js';

export function Panels({ pipeline }: { pipeline: string }): ReactNode {
  const dashboard = useQuery({
    queryKey: ['publication', pipeline, 'dashboard'],
    queryFn: () => answer(api.GET('/api/pipelines/{pipeline}/dashboard', { params: { path: { pipeline } } })),
  });
  return (
    <Loaded query={dashboard}>
      {({ filters, panels, problems }) => (
        <>
          {problems.map((problem) => (
            <Notice key={problem} tone="error">
              {problem}
            </Notice>
          ))}
          <FilterBar filters={filters} />
          {panels.length + problems.length === 0 && (
            <Empty title="This pipeline has no panels">
              Declare some under <code>dashboard</code> in its <code>pipeline.ts</code>. Its rows are under Tables.
            </Empty>
          )}
          <div className="cards">
            {panels.map((panel) =>
              panel.form ? (
                <WhatIf key={panel.name} {...{ pipeline, panel }} form={panel.form} />
              ) : (
                <PanelCard key={panel.name} {...{ pipeline, panel, filters }} />
              ),
            )}
          </div>
        </>
      )}
    </Loaded>
  );
}
