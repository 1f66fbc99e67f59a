import { mkdir, rm } from 'node:fs/promises';
import type { Kafka } from 'kafkajs';
import { externalKafka } from '../../connectors/kafka/access.js';
import { connected, kafkaClient, prepareTopics } from '../../connectors/kafka/client.js';
import { bronzeColumnsOf } from '../../connectors/kafka/connector.js';
import { positionName, streamTotalsOf, topicPosition } from '../../connectors/kafka/position.js';
import { TopicReader } from '../../connectors/kafka/topic-reader.js';
import { streamOf, topicsOf } from '../../definition/automation/stream.js';
import { sourceOf } from '../../definition/lookup.js';
import { widenBronze } from '../../bronze/bronze.js';
import { prepareLayout } from '../../lake/layout.js';
import { LEDGER } from '../../lake/names.js';
import { editLedger, readStates } from '../../lake/state.js';
import { writing } from '../../lake/transaction.js';
import { mergeBatches } from '../../bronze/merge.js';
import { stagingFolder } from '../../lake/store/folders.js';
import type { Store } from '../../lake/store/store.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { followSourcesInStream } from '../steps/follow-sources.js';
import { MicroBatches } from './micro-batches.js';
import { Output } from './output.js';
import { streamOrigin } from './status.js';
import { streamContext, type StreamContext } from './stream-context.js';
import { planToStream } from './hold.js';

type Work = (batches: MicroBatches, kafka: Kafka, topic: string) => Promise<void>;

async function connect({ store, plan }: StreamContext): Promise<{ kafka: Kafka; name: string }> {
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
  return { kafka, name: positionName(clusterId, stream.topic) };
}

function prepareLake(stream: StreamContext, name: string): Promise<MicroBatches> {
  const source = sourceOf(stream.plan, stream.plan.stream!.source);
  return stream.step(async (context) => {
    await followSourcesInStream(context, stream.planId);
    await prepareLayout(context);
    await editLedger(context, (ledger) => mergeBatches(context, ledger, { arrivals: [], countsChanges: false }));
    await writing(context, LEDGER, () => widenBronze(context, source.name, bronzeColumnsOf(source)));
    const { ledger } = await readStates(context, [LEDGER]);
    return new MicroBatches(stream, name, topicPosition(ledger, name), streamTotalsOf(ledger), ledger.holds === 'real');
  });
}

/** Does `work` with the output topic kept up beside it. When either fails, the other is stopped first. */
async function withStream(store: Store, pipeline: string, outer: AbortSignal, work: Work): Promise<void> {
  const current = await planToStream(store.database, pipeline, outer);
  const { topic, outputTopic } = streamOf(current.plan);
  const failure = new AbortController();
  const signal = AbortSignal.any([outer, failure.signal]);
  const context = streamContext(store, current, signal);
  const { kafka, name } = await connect(context).finally(() => signal.throwIfAborted());
  const batches = await prepareLake(context, name);
  const staging = stagingFolder(store.settings, context.runId);
  await rm(staging, { recursive: true, force: true });
  await mkdir(staging, { recursive: true });

  let isDone = false;
  const parts: Promise<unknown>[] = [work(batches, kafka, topic).then(() => void (isDone = true))];
  if (outputTopic) parts.push(Output.open(context, kafka, outputTopic, (output) => output.keepSending(() => isDone)));
  await Promise.all(parts.map((part) => part.catch((error: unknown) => failure.abort(error))));
  signal.throwIfAborted();
}

/** Consumes a pipeline's topic for `seconds`, or until a run holds it. It is safe to kill at any moment. */
export function consumeStream(store: Store, pipeline: string, seconds: number, signal: AbortSignal): Promise<void> {
  const deadline = Date.now() + seconds * 1000;
  return withStream(store, pipeline, signal, (batches, kafka, topic) =>
    TopicReader.open(kafka, topic, (reader) => batches.run(reader, deadline)),
  );
}

/** Publishes and sends all that a stream has consumed, and consumes no more. */
export function finishStream(store: Store, pipeline: string, signal: AbortSignal): Promise<void> {
  return withStream(store, pipeline, signal, (batches) => batches.finish());
}
