import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { kafkaClient } from '../../engine/connectors/kafka/client.js';
import { committedMessages, send } from '../automation/broker.js';
import { writeOrders } from '../automation/orders.js';
import { ALL_CORES, Project, until } from '../support/project.js';
import { FAULTS, FREEZE, kill, momentsFor, onSmallDisk } from './faults.js';

const STREAM_FAULTS = { ...FAULTS, 'kill Kafka': ({ project }) => kill(project, 'kafka') };
// By default, only the faults that tests/automation/streams.test.ts does not cover. `npm run faults` has them all.
const SHORT_FORM = ['kill Postgres', 'kill Temporal', FREEZE];
const ROUNDS = Number(process.env.STREAM_FAULTS ?? SHORT_FORM.length);
const MESSAGES = 300;

/** Half of each round's messages replace rows of the round before. */
const messagesOf = (round) =>
  Array.from({ length: MESSAGES }, (_, index) => ({
    id: (round * MESSAGES) / 2 + index,
    town: `town${index % 3}`,
    amount: round + 1,
  }));

async function round(trial, number, fault, moment) {
  const kafka = kafkaClient({ brokers: [`127.0.0.1:${trial.project.stackFile().ports.kafka}`] });
  const messages = messagesOf(number);
  // The worker may have consumed the others by the time it freezes, so one is kept for its replacement.
  const kept = fault === FREEZE ? messages.splice(-1) : [];
  const sql = `select count(*) from shop.orders where amount = ${number + 1}`;
  trial.withWorkLeft = async (strike) => {
    const struck = strike();
    await send(kafka, 'sales', kept);
    return struck;
  };
  trial.workDone = () =>
    until(`the rows, after: ${fault}`, () =>
      trial.stack.postgres(sql).then(
        ([[count]]) => count === MESSAGES,
        () => false,
      ),
    );

  await send(kafka, 'sales', messages);
  await sleep(moment * 1200);
  const cleanUp = await STREAM_FAULTS[fault](trial);
  if (/command|everything|cancel/.test(fault)) {
    await trial.command.ended;
    trial.command = trial.again();
  }
  await trial.workDone();
  // A second command only joins the stream, and would go on with it.
  if (typeof cleanUp === 'function' && !/race/.test(fault)) await cleanUp();
  await until('Kafka', () =>
    committedMessages(kafka, 'published').then(
      () => true,
      () => false,
    ),
  );
  return kafka;
}

test(
  'faults at random moments of a stream lose and double nothing in the lake, Postgres or the output topic',
  async () => {
    const project = new Project(ALL_CORES);
    writeOrders(project, 'shop', {
      stream: { topic: 'sales', source: 'sales', table: 'orders', outputTopic: 'published', partitions: 1 },
    });
    await onSmallDisk(project, async (canFill) => {
      const all = Object.keys(STREAM_FAULTS).filter((name) => canFill || name !== 'fill the disk');
      const names = process.env.STREAM_FAULTS ? all : SHORT_FORM;
      const trial = { project, stack: await project.up(), again: () => project.start(['stream', 'shop']) };
      trial.command = trial.again();
      await until('the stream', () => /running/.test(trial.command.stderr), 400);

      let kafka;
      for (const [number, moment] of momentsFor(0, ROUNDS).entries())
        kafka = await round(trial, number, names[number % names.length], moment);

      const sent = Array.from({ length: ROUNDS }, (_, number) => messagesOf(number)).flat();
      const expected = [...new Map(sent.map(({ id, town, amount }) => [id, [id, town, amount]])).values()];
      const rows = 'select id, town, amount from shop.orders order by id';
      expect([await trial.stack.lake(rows), await trial.stack.postgres(rows)]).toEqual([expected, expected]);
      expect(await trial.stack.lake('select count(*), count(distinct _offset) from shop.bronze_sales')).toEqual([
        [sent.length, sent.length],
      ]);
      const output = await until('the output', () =>
        committedMessages(kafka, 'published').then((found) => found.length >= sent.length && found),
      );
      expect(output.map(({ id }) => id).sort()).toEqual(sent.map(({ id }) => id).sort());
    });
  },
  480_000 + ROUNDS * 60_000,
);
