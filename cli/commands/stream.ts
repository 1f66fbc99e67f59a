import { setTimeout as sleep } from 'node:timers/promises';
import { explainKafkaError, kafkaClient, prepareTopics } from '../../engine/connectors/kafka/client.js';
import { streamOf, topicsOf } from '../../engine/definition/automation/stream.js';
import { pipelineFolder } from '../../engine/definition/discover.js';
import type { Plan } from '../../engine/definition/pipeline.js';
import { loadPlan } from '../../engine/tables/load-plan.js';
import { listStreams, registerStream, type StreamOrigin, type StreamStatus } from '../../engine/runs/streams/status.js';
import { HeadraceError } from '../../engine/platform/support/errors.js';
import { formatCount, plural } from '../../engine/platform/support/text.js';
import { onInterrupt } from '../interrupt.js';
import { StatusLine } from '../output/status-line.js';
import { note, print } from '../output/terminal.js';
import { withKafka } from '../stack/use-kafka.js';
import { withStack, type Stack } from '../stack/use.js';
import { deploy } from '../deploy.js';

const POLL_MS = 500;

function figuresOf({ status, messages, quarantined, lost, lag, rate }: StreamStatus): string {
  const now = status === 'running' ? [`${formatCount(Math.round(rate))} a second`, `lag ${formatCount(lag ?? 0)}`] : [];
  const losses = lost > 0 ? [`${formatCount(lost)} lost`] : [];
  return [
    `${status}: ${plural(messages, 'message')}`,
    ...now,
    `${formatCount(quarantined)} quarantined`,
    ...losses,
  ].join(', ');
}

/** Shows a stream until its workflow has ended. It rides out restarts of Postgres and Temporal, as the stream does. */
async function follow({ store, orchestrator }: Stack, pipeline: string): Promise<void> {
  const line = new StatusLine();
  let shown: StreamStatus | undefined;
  for (let isGoing = true; isGoing;) {
    await sleep(POLL_MS);
    isGoing = await orchestrator.isStreaming(pipeline).catch(() => true);
    const now = (await listStreams(store.database).catch(() => [])).find((each) => each.pipeline === pipeline);
    if (!now) continue;
    if (now.notice && now.notice !== shown?.notice) line.tell(now.notice);
    if (now.problem && now.problem !== shown?.problem && now.status !== 'failed') line.tell(now.problem);
    if (isGoing) line.show(figuresOf(now));
    shown = now;
  }
  line.clear();
  if (shown?.status === 'failed') throw new HeadraceError(`The stream has stopped: ${shown.problem}`);
  if (shown) print(`${pipeline} ${figuresOf({ ...shown, status: 'stopped' })}`);
}

async function consume(stack: Stack, plan: Plan, origin: StreamOrigin, stopping: AbortSignal): Promise<void> {
  const { store, orchestrator } = stack;
  const { topic, table, outputTopic } = streamOf(plan);
  if (stopping.aborted) return;
  await deploy(stack, plan, 'stream');
  await registerStream(store.database, plan.name, topic, origin);
  await orchestrator.startStream(plan.name);
  const output = outputTopic ? ` and the topic ${outputTopic}` : '';
  note(`Streaming ${topic} at ${origin.brokers.join(',')} to ${plan.name}.${table}${output}. Ctrl-C stops it.`);

  const stop = (): void => {
    note('Stopping, once all tables have what was consumed.');
    orchestrator.stopStream(plan.name).catch(() => note('Temporal cannot be reached. Press Ctrl-C again to leave.'));
  };
  if (stopping.aborted) stop();
  else stopping.addEventListener('abort', stop);
  await follow(stack, plan.name);
}

function stopElsewhere(pipeline: string): Promise<void> {
  return withStack(async (stack) => {
    if (await stack.orchestrator.isStreaming(pipeline)) {
      await stack.orchestrator.stopStream(pipeline);
      return follow(stack, pipeline);
    }
    pipelineFolder(pipeline);
    print(`${pipeline} is not streaming.`);
  });
}

export async function stream(pipeline: string, { stop }: { stop?: boolean }): Promise<void> {
  if (stop) return stopElsewhere(pipeline);
  const plan = await loadPlan(pipeline);
  const declared = streamOf(plan);
  const stopping = new AbortController();
  onInterrupt(() => stopping.abort());
  await withKafka(async (access) => {
    const clusterId = await prepareTopics(kafkaClient(access), topicsOf(declared), declared.partitions).catch(
      (error: unknown) => Promise.reject(explainKafkaError(access, error) as Error),
    );
    await withStack((stack) => consume(stack, plan, { brokers: access.brokers, clusterId }, stopping.signal));
  });
}
