import { mkdir, rm } from 'node:fs/promises';
import type { Kafka } from 'kafkajs';
import { sourceOf } from '../definition/lookup.js';
import { widenBronze } from '../lake/bronze.js';
import { prepareLayout } from '../lake/layout.js';
import { reviseLedger } from '../lake/merge.js';
import { LEDGER } from '../lake/names.js';
import { readStates } from '../lake/state.js';
import { writing, type Workspace } from '../lake/workspace.js';
import { stagingFolder } from '../runs/folders.js';
import { currentPlan } from '../schedules/current-plan.js';
import type { Store } from '../store.js';
import { HeadraceError } from '../support/errors.js';
import { externalKafka } from './access.js';
import { connected, kafkaClient, prepareTopics } from './client.js';
import { streamOf, topicsOf } from './definition.js';
import { MicroBatches } from './micro-batches.js';
import { Output } from './output.js';
import { bronzeColumnsOf } from './stage-messages.js';
import { streamOrigin } from './status.js';
import { streamStateOf } from './stream-state.js';
import { TopicReader } from './topic-reader.js';

type Work = (batches: MicroBatches, kafka: Kafka, plan: { id: string; topic: string }) => Promise<void>;

async function connect({ store, plan }: Workspace): Promise<{ kafka: Kafka; place: string }> {
  const stream = streamOf(plan);
  const { brokers, clusterId } = await streamOrigin(store.database, plan.name);
  // A worker in a container may know the brokers by other names than the command did.
  const kafka = kafkaClient(externalKafka() ?? { brokers });
  if ((await connected(kafka.admin(), (admin) => admin.describeCluster())).clusterId !== clusterId) {
    throw new HeadraceError(
      'The worker reaches another Kafka cluster than "headrace stream" did. Give both the same KAFKA_BROKERS, and start them again.',
    );
  }
  await prepareTopics(kafka, topicsOf(stream), stream.partitions);
  return { kafka, place: `${clusterId}/${stream.topic}` };
}

async function prepareLake(workspace: Workspace, place: string): Promise<MicroBatches> {
  const source = sourceOf(workspace.plan, workspace.plan.stream!.source);
  await prepareLayout(workspace);
  await reviseLedger(workspace, []);
  await writing(workspace, LEDGER, () => widenBronze(workspace, source.name, bronzeColumnsOf(source)));
  const { ledger } = await readStates(workspace, [LEDGER]);
  return new MicroBatches(workspace, place, streamStateOf(ledger), ledger.holds === 'real');
}

/** Does `work` with the output topic kept up beside it. When either fails, the other is stopped first. */
async function withStream(store: Store, pipeline: string, outer: AbortSignal, work: Work): Promise<void> {
  const { id, plan } = await currentPlan(store.database, pipeline);
  const { topic, outputTopic } = streamOf(plan);
  const runId = `${pipeline}-stream`;
  const failure = new AbortController();
  const signal = AbortSignal.any([outer, failure.signal]);
  const inWorkspace = <T>(part: (workspace: Workspace) => Promise<T>): Promise<T> =>
    store.lake.withSession(signal, (session) => part({ store, plan, session, runId, log: () => {} }));

  await inWorkspace(async (workspace) => {
    const { kafka, place } = await connect(workspace);
    const batches = await prepareLake(workspace, place);
    const staging = stagingFolder(store.settings, runId);
    await rm(staging, { recursive: true, force: true });
    await mkdir(staging, { recursive: true });

    let isDone = false;
    const parts: Promise<unknown>[] = [work(batches, kafka, { id, topic }).then(() => void (isDone = true))];
    if (outputTopic)
      parts.push(
        inWorkspace((own) => Output.open(own, kafka, outputTopic, (output) => output.keepSending(() => isDone))),
      );
    await Promise.all(parts.map((part) => part.catch((error: unknown) => failure.abort(error))));
    signal.throwIfAborted();
  });
}

/** Consumes a pipeline's topic for `seconds`, or until its plan changes. It is safe to kill at any moment. */
export function consumeStream(store: Store, pipeline: string, seconds: number, signal: AbortSignal): Promise<void> {
  const deadline = Date.now() + seconds * 1000;
  return withStream(store, pipeline, signal, (batches, kafka, { id, topic }) =>
    TopicReader.open(kafka, topic, (reader) => batches.run(reader, id, deadline)),
  );
}

/** Publishes and sends all that a stream has consumed, and consumes no more. */
export function finishStream(store: Store, pipeline: string, signal: AbortSignal): Promise<void> {
  return withStream(store, pipeline, signal, (batches) => batches.finish());
}
