import type { InputRequest } from '../connectors/connector.js';
import type { Erasure } from '../parse/erased-rows.js';
import type { RowCounts } from '../parse/types.js';
import type { Step } from './plan/steps.js';
import type { RowChanges } from '../bronze/row-changes.js';
import type { ModelRequest } from '../models/training.js';

/** The trigger of a run that follows the pipelines that its own reads. */
export const CHAIN_TRIGGER = 'chain';

/** A publication that a run follows. A stream's has no run. */
interface Cause {
  pipeline: string;
  runId: string | null;
}

/** What a run was asked to do. */
export interface RunRequest extends InputRequest, ModelRequest {
  /** Its plan goes live if it publishes. Any other run takes the live one. */
  deploys?: boolean;
  /** Computes this table, or every table, from nothing, and publishes all its rows again. */
  rebuild?: string | boolean;
  /** Builds, checks and publishes only this table and those that it needs. */
  select?: string;
  /** Batches to take out of use. */
  withdraw?: number[];
  /** Marks an erasure, and has its keys and people: none if it only follows that of another pipeline. */
  erase?: Erasure[];
  /** The tables of other pipelines, as `pipeline.table`, that the erasure has been through. */
  erasedUpstream?: string[];
  startedBy?: Cause[];
  /** The pipelines through which the change that started it has come. */
  passed?: string[];
  /** For a retry or a reset: the first run that was asked to do this. */
  repeats?: string;
  /** The live sources that it deploys without, whose rows are deleted once it has published. Ingest notes them. */
  vanished?: string[];
}

export type RunStatus = 'queued' | 'running' | 'completed' | 'failed' | 'cancelled';
export type StepStatus = 'pending' | 'running' | 'completed' | 'failed' | 'cancelled' | 'skipped';

export interface StepRecord extends Step {
  status: StepStatus;
  attempts: number;
  seconds: number;
  rows: number | null;
  /** What it is doing, or what it did. */
  detail: string | null;
  startedAt: string | null;
  finishedAt: string | null;
}

export interface Run {
  id: string;
  pipeline: string;
  status: RunStatus;
  trigger: string;
  /** For a run in a chain. */
  startedBy: Cause[];
  /** For a retry or a reset: the first run that was asked to do this. */
  repeats: string | null;
  date: string;
  /** The names of the first 20 files that it reads, and of the sources that other connectors fetch. */
  inputs: string[];
  inputCount: number;
  rows: RowCounts;
  /** What happened to the sources' rows. */
  changes: RowChanges;
  /** The accepted rows that lost to a later row with their key. */
  replacedRows: number;
  seconds: number;
  steps: StepRecord[];
  warnings: string[];
  error?: string;
  /** The lake snapshot that it left. */
  snapshot: number | null;
  createdAt: string;
  startedAt: string | null;
  finishedAt: string | null;
}

export interface LogLine {
  at: string;
  step: string;
  message: string;
}

/** All that a run's workflow is started with. */
export interface RunLabel {
  runId: string;
  pipeline: string;
  date: string;
}

/** What a run's workflow returns, for Temporal's UI to show. */
export interface RunResult extends Pick<Run, 'pipeline' | 'date' | 'rows' | 'changes'> {
  runId: string;
  /** The rows of each table that the run left in Postgres. */
  tables: Record<string, number>;
}
