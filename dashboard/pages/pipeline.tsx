import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useCanWrite } from '../client/live.js';
import type { Pipeline } from '../client/types.js';
import { useTitle } from '../parts/address.js';
import { PipelineChain } from '../parts/chain.js';
import { Problems } from '../parts/health.js';
import { Intake } from '../parts/intake.js';
import { Empty, SampleBadge } from '../parts/states.js';
import { Moment } from '../parts/time.js';
import { AutomationPage } from './automation.js';
import { Batches } from './batches.js';
import { Checks } from './checks.js';
import { Inbox } from './inbox.js';
import { Models } from './models.js';
import { Panels } from './panels.js';
import { Quarantine } from './quarantine.js';
import { Runs } from './runs.js';
import { Tables } from './tables.js';

const TABS = {
  '': 'Dashboard',
  runs: 'Runs',
  batches: 'Batches',
  automation: 'Automation',
  tables: 'Tables',
  checks: 'Checks',
  quarantine: 'Quarantine',
  models: 'Models',
};

interface PipelineProps {
  pipeline?: Pipeline;
  tab?: string;
  item?: string;
}

function Tab({
  pipeline: { name, error, problems, publication },
  tab,
  item,
}: PipelineProps & { pipeline: Pipeline }): ReactNode {
  if (tab === 'runs') return <Runs pipeline={name} />;
  if (tab === 'batches')
    return (
      <>
        <Inbox pipeline={name} />
        <Batches pipeline={name} />
      </>
    );
  if (tab === 'automation') return <AutomationPage pipeline={name} />;
  if (tab === 'checks') return <Checks pipeline={name} problems={problems} />;
  if (tab === 'quarantine') return <Quarantine pipeline={name} />;
  if (error) return <Empty title="This page needs the pipeline’s definition">Fix it, and the page comes back.</Empty>;
  if (tab === 'tables') return <Tables pipeline={name} selected={item} />;
  if (tab === 'models') return <Models pipeline={name} />;
  if (tab) return <Empty title="There is no such page">Choose one above.</Empty>;
  if (publication) return <Panels pipeline={name} />;
  return (
    <Empty title="Nothing is published yet">
      Drop a file on this page, or run <code>headrace run {name} FILE</code>.
    </Empty>
  );
}

export function PipelinePage({ pipeline, tab = '', item }: PipelineProps): ReactNode {
  const canWrite = useCanWrite();
  useTitle([tab, pipeline?.name].filter(Boolean).join(' of ') || 'Not found');
  if (!pipeline) return <Empty title="There is no such pipeline">Choose one from the list.</Empty>;
  const { name, description, error, publication } = pipeline;
  return (
    <>
      <header className="heading">
        <div>
          <h1>
            {name} {publication?.isSample && <SampleBadge />}
          </h1>
          <p className="faint">
            {description}
            {description && publication && ' · '}
            {publication && (
              <>
                published <Moment at={publication.publishedAt} />
              </>
            )}
          </p>
          <PipelineChain pipeline={name} />
        </div>
        {canWrite && !error && <Intake pipeline={name} />}
      </header>
      <Problems pipeline={pipeline} />
      <nav className="tabs" aria-label={`Pages of ${name}`}>
        {Object.entries(TABS).map(([path, label]) => (
          <Link
            key={path}
            href={`/pipelines/${name}${path && `/${path}`}`}
            aria-current={path === tab ? 'page' : undefined}
          >
            {label}
          </Link>
        ))}
      </nav>
      <Tab {...{ pipeline, tab, item }} />
    </>
  );
}
