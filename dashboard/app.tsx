import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Link, Route, Switch, useLocation } from 'wouter';
import { answer, api, ApiError } from './client/api.js';
import { useLiveUpdates, useSession } from './client/live.js';
import { Home } from './pages/home.js';
import { PipelinePage } from './pages/pipeline.js';
import { RunPage } from './pages/run.js';
import { SignIn, SignOut } from './pages/sign-in.js';
import { healthOf } from './parts/health.js';
import { Empty, Loaded, Notice } from './parts/states.js';
import { ThemeSwitch } from './parts/theme.js';

function Shell(): ReactNode {
  const isHeard = useLiveUpdates();
  const [location] = useLocation();
  // An edit to a definition sends no event.
  const pipelines = useQuery({
    queryKey: ['pipelines'],
    queryFn: () => answer(api.GET('/api/pipelines')),
    refetchInterval: 15_000,
  });
  const isOpen = (name: string): boolean =>
    `${location}/`.startsWith(`/pipelines/${name}/`) || location.startsWith(`/runs/${name}-`);

  return (
    <div className="shell">
      <a className="skip" href="#main">
        Skip to the content
      </a>
      <header className="side">
        <Link href="/" className="brand">
          Headrace
        </Link>
        <nav aria-label="Pipelines">
          <Link href="/" aria-current={location === '/' ? 'page' : undefined}>
            Home
          </Link>
          {pipelines.data?.map((pipeline) => (
            <Link
              key={pipeline.name}
              href={`/pipelines/${pipeline.name}`}
              aria-current={isOpen(pipeline.name) ? 'page' : undefined}
            >
              {pipeline.name}
              <span aria-hidden className={`mark ${healthOf(pipeline).mark}`} />
            </Link>
          ))}
        </nav>
        <div className="tools">
          <a href="/api/docs">API</a>
          <ThemeSwitch />
          <SignOut />
        </div>
      </header>
      <main id="main" tabIndex={-1}>
        {!isHeard && <Notice tone="warning">Headrace does not answer, so this page may be out of date.</Notice>}
        <Loaded query={pipelines}>
          {(all) => (
            <Switch>
              <Route path="/">
                <Home pipelines={all} />
              </Route>
              <Route path="/pipelines/:name/:tab?/:item?">
                {({ name, tab, item }: Record<string, string | undefined>) => (
                  <PipelinePage key={name} pipeline={all.find((each) => each.name === name)} tab={tab} item={item} />
                )}
              </Route>
              <Route path="/runs/:id">{({ id }) => <RunPage key={id} id={id} pipelines={all} />}</Route>
              <Route>
                <Empty title="There is no such page">Choose a pipeline from the list.</Empty>
              </Route>
            </Switch>
          )}
        </Loaded>
      </main>
    </div>
  );
}

export function App(): ReactNode {
  const session = useSession();
  if (session.error instanceof ApiError && session.error.status === 401) return <SignIn />;
  return <Loaded query={session}>{() => <Shell />}</Loaded>;
}
