import type { SourcePlan } from '../definition/source.js';
import type { ReadContext, Table } from '../parse/table.js';
import type { BatchIdentity, PositionChange, ReadSettings } from '../parse/types.js';

/** One batch as a connector gives it: rows as text, and where they came from. */
export interface Extraction extends Omit<BatchIdentity, 'source'> {
  source: SourcePlan;
  table: Table;
  /** For a sheet: the file that holds it. */
  workbook?: string;
  position?: PositionChange;
  /** @default the run's date */
  situationDate?: string;
}

/**
 * A way for rows to come in. A connector only fetches them. Typing, checks, quarantine, warnings, modes and the rule for
 * sample data come after it, and are the same for all.
 */
export interface Connector<Input> {
  /** The ledger records it with each batch, so it never changes. */
  name: string;
  /** Whether its batches are stretches of an ordered log of changes, rather than documents that stand alone. */
  isLog: boolean;
  /** The batches that an input would give, if that can be told without fetching it. If all are known, it is not fetched. */
  recall?(input: Input): Promise<BatchIdentity[] | undefined>;
  /** Each batch's rows are loaded before the next is asked for. A `HeadraceError` refuses the input. */
  extract(input: Input, context: ReadContext): AsyncIterable<Extraction>;
}

/** Something for a run to read. It is stored with the run, so that a retry reads the same. */
export interface Input {
  /** What the connector needs to fetch it. */
  reference: string;
  /** See `BatchIdentity.origin`. */
  origin: string;
  /** It was found by listing a folder, rather than named. */
  isListed: boolean;
}

/** A file of the inbox. Its `origin` stays the same for each upload under one name. */
export interface InboxFile extends Input {
  /** Its state when it was listed. None for an archived file, which a retry reads where it lies. */
  stamp?: string;
}

/** The part of a run's request that decides what it reads. */
export interface InputRequest {
  trigger: string;
  /** The logical date, which becomes `situation_date`. */
  date: string;
  /** Absolute paths and URLs. Without them, the run takes the inbox and what the sources configure. */
  inputs?: string[];
  /** The files of the inbox that it claimed when it was created. It reads no others from there. */
  inbox?: InboxFile[];
  /** The ids of staged uploads. They join `inbox` when the run is recorded: all of them, or there is no run. */
  uploads?: string[];
  /** Why the inbox could not be listed then. */
  inboxError?: string;
  /** For a retry: what the earlier run listed and did not load, apart from the inbox. Nothing is listed anew. */
  pending?: (Input & { connector: string })[];
  /** Beside `inputs`, it reads the sources that can fetch a past date. A retry has another trigger, and keeps this. */
  isBackfill?: boolean;
  /** The backfill that it counts for. A retry keeps it. */
  backfillId?: string;
  /** A file or URL that does not exist is nothing new, rather than a failure. */
  skipMissing?: boolean;
  /** Takes what was loaded before: known files, and a connector's rows from the start. */
  again?: boolean;
  /** Accepts a batch that deletes over half of its source's rows. */
  allowDeletes?: boolean;
  read?: ReadSettings;
}

/** A connector that runs pull from. */
export interface RunConnector extends Connector<Input> {
  list(): Promise<Input[]>;
  /** Called, perhaps more than once, when the input is in bronze or has been refused. */
  release?(input: Input, isRefused: boolean): Promise<void>;
}
