import { storableText, type Queryable } from '../../platform/postgres/database.js';

export const STREAM_STATUSES = ['running', 'waiting', 'stopped', 'failed'] as const;

export interface StreamStatus {
  pipeline: string;
  topic: string;
  /** `waiting`: it has been started, but no worker has been in touch with its brokers for a while. */
  status: (typeof STREAM_STATUSES)[number];
  /** Consumed since the stream first started. */
  messages: number;
  quarantined: number;
  /** Offsets that the broker deleted before they were read. */
  lost: number;
  /** Offsets that the topic holds beyond those in the lake. Null until it has been measured. */
  lag: number | null;
  /** Messages a second, over the last few seconds. */
  rate: number;
  /** The last thing worth telling that was no fault. */
  notice: string | null;
  /** What keeps it from consuming or publishing now. */
  problem: string | null;
  updatedAt: string;
}

export type StreamFigures = Pick<
  StreamStatus,
  'messages' | 'quarantined' | 'lost' | 'lag' | 'rate' | 'notice' | 'problem'
>;

/** Where the command that started a stream found its topic. */
export interface StreamOrigin {
  brokers: string[];
  clusterId: string;
}

/** Every stream that has ever been started, for the API and its metrics. */
export function listStreams(database: Queryable): Promise<StreamStatus[]> {
  return database.query<StreamStatus>(
    `select pipeline, topic, case when is_silent then 'waiting' else status end as status, messages, quarantined, lost,
       lag, case when status = 'running' and not is_silent then rate else 0 end as rate, notice, problem,
       updated_at as "updatedAt"
     from headrace.streams, lateral (select status = 'running' and updated_at < now() - interval '15 seconds') s(is_silent)
     order by pipeline`,
  );
}

export async function registerStream(
  database: Queryable,
  pipeline: string,
  topic: string,
  { brokers, clusterId }: StreamOrigin,
): Promise<void> {
  await database.query(
    `insert into headrace.streams (pipeline, topic, brokers, cluster_id, status) values ($1, $2, $3, $4, 'waiting')
     on conflict (pipeline) do update set topic = $2, brokers = $3, cluster_id = $4, status = 'waiting', lag = null,
       notice = null, problem = null, updated_at = now()`,
    [pipeline, topic, brokers, clusterId],
  );
}

export async function streamOrigin(database: Queryable, pipeline: string): Promise<StreamOrigin> {
  const sql = 'select brokers, cluster_id as "clusterId" from headrace.streams where pipeline = $1';
  return (await database.query<StreamOrigin>(sql, [pipeline]))[0]!;
}

export async function reportFigures(database: Queryable, pipeline: string, figures: StreamFigures): Promise<void> {
  const { messages, quarantined, lost, lag, rate, notice, problem } = figures;
  await database.query(
    `update headrace.streams set status = 'running', messages = $2, quarantined = $3, lost = $4, lag = coalesce($5, lag),
       rate = $6, notice = coalesce($7, notice), problem = $8, updated_at = now()
     where pipeline = $1 and status in ('running', 'waiting')`,
    [pipeline, messages, quarantined, lost, lag, rate, notice, problem && storableText(problem)],
  );
}

export async function reportStatus(
  database: Queryable,
  pipeline: string,
  status: StreamStatus['status'],
  problem?: string,
): Promise<void> {
  await database.query(
    `update headrace.streams set status = $2, problem = coalesce($3, problem), updated_at = now()
     where pipeline = $1 and ($2 <> 'waiting' or status in ('running', 'waiting'))`,
    [pipeline, status, problem && storableText(problem)],
  );
}
