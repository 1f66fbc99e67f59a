import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Message } from 'kafkajs';
import { explainKafkaError, kafkaClient } from '../../engine/connectors/kafka/client.js';
import { streamOf } from '../../engine/definition/automation/stream.js';
import { withMemorySession, type Session } from '../../engine/platform/duckdb/session.js';
import { listInputs } from '../../engine/parse/inputs.js';
import { loadPlan } from '../../engine/tables/load-plan.js';
import { fileMessages } from '../../engine/runs/streams/file-messages.js';
import { produceMessages } from '../../engine/runs/streams/produce.js';
import { plural } from '../../engine/platform/support/text.js';
import { onInterrupt } from '../interrupt.js';
import { StatusLine } from '../output/status-line.js';
import { formatSeconds, print } from '../output/terminal.js';
import { absoluteInput, readSettingsOf, type ReadOptions } from '../read-options.js';
import { withKafka } from '../stack/use-kafka.js';

export async function produce(pipeline: string, file: string, options: ReadOptions & { rate?: number }): Promise<void> {
  const plan = await loadPlan(pipeline);
  const stream = streamOf(plan);
  const settings = readSettingsOf(plan, options);
  const inputs = await listInputs([absoluteInput(file)]);
  const scratch = await mkdtemp(join(tmpdir(), 'headrace-produce-'));
  const stopping = new AbortController();
  const line = new StatusLine();
  onInterrupt(() => stopping.abort());

  async function* chunks(session: Session): AsyncGenerator<Message[]> {
    for (const input of inputs) yield* fileMessages(session, plan, input, settings, scratch);
  }
  try {
    await withKafka(async (access) => {
      const startedAt = Date.now();
      const onSent = (count: number): void => line.show(`${plural(count, 'message')} sent`);
      const sent = await withMemorySession((session) =>
        produceMessages(kafkaClient(access), stream, chunks(session), {
          rate: options.rate,
          signal: stopping.signal,
          onSent,
        }),
      )
        .catch((error: unknown) => Promise.reject(explainKafkaError(access, error) as Error))
        .finally(() => line.clear());
      const time = formatSeconds((Date.now() - startedAt) / 1000);
      print(`Sent ${plural(sent, 'message')} to ${stream.topic} at ${access.brokers.join(',')} in ${time}.`);
    });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
