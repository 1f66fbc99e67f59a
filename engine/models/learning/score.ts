import type { DuckDBAppender, DuckDBDataChunk, DuckDBType } from '@duckdb/node-api';
import type { ModelPlan } from '../../definition/model.js';
import { duckdbApi } from '../../platform/duckdb/api.js';
import type { Session } from '../../platform/duckdb/session.js';
import { streamChunks } from '../../platform/duckdb/stream.js';
import { identifier, identifiers, literal } from '../../platform/support/sql.js';
import type { Outputs } from './learner.js';
import { scanBatches, type Batch, type Scan } from './columns/scan.js';
import { copyColumn, isCopyable, writeDoubles } from './columns/vectors.js';
import type { LearnerContext, LearningOptions } from './learner.js';
import { predictorOf, withLearnerContext } from './learners.js';
import { scoreColumns } from './score-columns.js';
import { classGroups, type TrainedModel } from './trained-model.js';
import { explainingUserErrors, requireSameLabel } from './user-errors.js';

async function withAppender(
  session: Session,
  table: string,
  work: (appender: DuckDBAppender) => Promise<void>,
): Promise<void> {
  const appender = await session.connection.createAppender(table, 'main', 'temp');
  try {
    await work(appender);
  } catch (error) {
    appender.clear();
    throw error;
  } finally {
    appender.closeSync();
  }
}

/** Scores batches while the next are read, and gives them back in order. */
async function scoreBatches(
  session: Session,
  scan: Omit<Scan, 'readers'>,
  model: TrainedModel,
  context: LearnerContext,
  receive: (batch: Batch, outputs: Outputs) => void,
): Promise<void> {
  const predictor = predictorOf(model, context);
  const pending: { batch: Batch; outputs: Promise<Outputs> }[] = [];
  const drainTo = async (length: number): Promise<void> => {
    for (const { batch, outputs } of pending.splice(0, pending.length - length)) receive(batch, await outputs);
  };
  for await (const batch of scanBatches(session, { ...scan, readers: predictor.readers })) {
    const outputs = predictor.predict(batch.columns);
    // A failure is thrown when its batch's turn comes.
    outputs.catch(() => undefined);
    pending.push({ batch, outputs });
    await drainTo(context.pool.size + 1);
  }
  await drainTo(0);
}

function appendScores(
  appender: DuckDBAppender,
  output: DuckDBDataChunk,
  keyTypes: DuckDBType[],
  batch: Batch,
  scores: Outputs[],
): void {
  let start = 0;
  for (const chunk of batch.chunks) {
    const end = start + chunk.rowCount;
    output.reset();
    output.rowCount = chunk.rowCount;
    keyTypes.forEach((type, column) => copyColumn(chunk, output, column, type));
    scores.forEach((values, index) => writeDoubles(output, keyTypes.length + index, values.subarray(start, end)));
    appender.appendDataChunk(output);
    start = end;
  }
}

/**
 * Scores every row of `relation` into the temporary table `target`, replacing any of that name: the key, `prediction`,
 * and for classes `confidence` and the plan's `probabilities`. Gives the number of rows.
 */
export async function scoreRows(
  session: Session,
  plan: ModelPlan,
  model: TrainedModel,
  relation: string,
  target: string,
  options: LearningOptions = {},
): Promise<number> {
  requireSameLabel(plan, model);
  const isClasses = plan.task === 'classification';
  const groups = isClasses ? classGroups(plan, model.classes) : [];
  const scoreNames = ['prediction', ...(isClasses ? ['confidence'] : []), ...groups.map(({ name }) => name)];

  const keyTypes = (
    await session.running.track(() =>
      session.connection.run(`select ${identifiers(plan.key)} from ${relation} limit 0`),
    )
  ).columnTypes();
  const carriedTypes = keyTypes.map((type) => (isCopyable(type) ? type : duckdbApi().VARCHAR));
  const keysAs = (types: DuckDBType[]): string[] =>
    plan.key.map((name, index) => `${identifier(name)}::${types[index]!.toString()} as ${identifier(name)}`);
  const stagedTypes = [...carriedTypes, ...scoreNames.map(() => duckdbApi().DOUBLE)];
  const columns = [...plan.key, ...scoreNames].map(
    (name, index) => `null::${stagedTypes[index]!.toString()} as ${identifier(name)}`,
  );
  const noRows = `(select ${columns.join(', ')} limit 0)`;
  const classes = `[${model.classes.map(literal).join(', ')}]::${plan.label.type}[]`;
  const finished = [
    ...keysAs(keyTypes),
    isClasses ? `(${classes})[prediction::integer + 1] as prediction` : 'prediction',
    ...scoreNames.slice(1).map((name) => identifier(name)),
  ].join(', ');

  // A connection cannot write while it streams, so the scores wait on a second one until the scan has ended.
  return explainingUserErrors(plan, () =>
    session.fork(async (side) => {
      let rows = 0;
      await side.run(`create temp table staged as ${noRows}`);
      await withAppender(side, 'staged', async (appender) => {
        const output = duckdbApi().DuckDBDataChunk.create(stagedTypes);
        const scan = { leading: keysAs(carriedTypes), from: relation };
        await withLearnerContext(session, plan, options, (context) =>
          scoreBatches(session, scan, model, context, (batch, outputs) => {
            appendScores(appender, output, carriedTypes, batch, scoreColumns(outputs, model, groups));
            rows += batch.rows;
          }),
        );
      });
      await session.run(`create or replace temp table ${identifier(target)} as select ${finished} from ${noRows}`);
      await withAppender(session, target, async (appender) => {
        for await (const chunk of streamChunks(side, `select ${finished} from temp.staged`))
          appender.appendDataChunk(chunk);
      });
      return rows;
    }),
  );
}
