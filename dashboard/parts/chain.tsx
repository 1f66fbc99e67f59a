import { Fragment, type ReactNode } from 'react';
import { Link } from 'wouter';
import { useChains } from '../client/automation.js';
import type { Run } from '../client/types.js';

function Links({ targets }: { targets: [label: string, href: string][] }): ReactNode {
  return targets.map(([label, href], index) => (
    <Fragment key={href}>
      {index > 0 && ', '}
      <Link href={href}>{label}</Link>
    </Fragment>
  ));
}

/** The pipelines that one reads, and those that read it. */
export function PipelineChain({ pipeline }: { pipeline: string }): ReactNode {
  const links = useChains().data ?? [];
  const above = links.filter(({ reader }) => reader === pipeline);
  const below = links.filter(({ upstream }) => upstream === pipeline);
  const sentence = (words: string, names: string[]): ReactNode =>
    names.length > 0 && (
      <>
        {words} <Links targets={names.map((name) => [name, `/pipelines/${name}`])} />.{' '}
      </>
    );
  return (
    above.length + below.length > 0 && (
      <p className="faint">
        {sentence(
          above[0]?.runs ? 'Runs after' : 'Reads',
          above.map(({ upstream }) => upstream),
        )}
        {sentence(
          'Starts',
          below.flatMap(({ reader, runs }) => (runs ? reader : [])),
        )}
        {sentence(
          'Is read by',
          below.flatMap(({ reader, runs }) => (runs ? [] : reader)),
        )}
      </p>
    )
  );
}

/** The runs and streams that a run follows, named in full or by their pipeline. */
export function Causes({ run, isShort }: { run: Run; isShort?: boolean }): ReactNode {
  const targets = run.startedBy.map(({ pipeline, runId }): [string, string] =>
    runId
      ? [isShort ? pipeline : runId, `/runs/${runId}`]
      : [`the stream of ${pipeline}`, `/pipelines/${pipeline}/automation`],
  );
  return (
    <>
      {run.trigger}
      {run.repeats && ' of '}
      {run.repeats && <Link href={`/runs/${run.repeats}`}>{isShort ? 'a run' : run.repeats}</Link>}
      {targets.length > 0 && ', after '}
      <Links targets={targets} />
    </>
  );
}

export function StartedRuns({ run: { started = [] } }: { run: Run }): ReactNode {
  return (
    started.length > 0 && (
      <>
        {' '}
        It started <Links targets={started.map(({ id }) => [id, `/runs/${id}`])} />.
      </>
    )
  );
}
