import type { ConnectorName, ConnectorPlans } from '../definition/connectors/index.js';
import { sourceOf } from '../definition/lookup.js';
import type { SourcePlan } from '../definition/source.js';
import type { Table } from '../parse/table.js';
import { hasLedger } from '../lake/layout.js';
import { LEDGER } from '../lake/names.js';
import { readStates, sourceWatermark } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { fingerprint } from '../platform/support/fingerprint.js';
import type { InputRequest, RunConnector } from './connector.js';

/** What a connector is handed to fetch one source's rows in one run. */
export interface Pull<Options, Position> extends StepContext {
  request: InputRequest;
  source: SourcePlan;
  options: Options;
  /** What the last committed batch gave. Undefined at first, and with `--again`. */
  position: Position | undefined;
  /** No batch has been committed yet. */
  isFirst: boolean;
  /** Rises whenever batches of the source are withdrawn. */
  epoch: number;
  /** A local folder that is deleted afterwards. */
  scratch: string;
}

export interface Pulled<Position> {
  table: Table;
  /** Called once the table is loaded. Gives any JSON value, which commits with the rows. */
  position(): Position;
}

/** A connector that one option of a source switches on, and that gives at most one batch in a run. */
export interface Puller<Name extends ConnectorName, Position> {
  name: Name;
  /** What messages call the batch, and where the ledger says it came from. Neither may hold a credential. */
  describe(options: NonNullable<ConnectorPlans[Name]>, source: SourcePlan): { file: string; origin: string };
  /** Whether it can fetch the rows of a past date, and so takes part in backfills. @default false */
  canBackfill?(options: NonNullable<ConnectorPlans[Name]>): boolean;
  /** Undefined if nothing is new. A `HeadraceError` fails the run; after any other error the step is tried again. */
  pull(pull: Pull<NonNullable<ConnectorPlans[Name]>, Position>): Promise<Pulled<Position> | undefined>;
}

interface StoredPosition<Position> {
  at?: Position;
  /** Counts the batches, so that no two have the same hash. */
  sequence: number;
  /** The logical date of the last batch. */
  date: string;
}

/** Gives a `Puller` its sources and its stored position. */
export function pullConnector<Name extends ConnectorName, Position>(
  puller: Puller<Name, Position>,
  context: StepContext,
  request: InputRequest,
): RunConnector {
  const { store, plan } = context;
  const { name } = puller;
  const isDue = (source: SourcePlan): boolean =>
    source[name] !== undefined &&
    (request.read?.source ?? source.name) === source.name &&
    (!request.inputs || (request.isBackfill === true && puller.canBackfill?.(source[name]) === true));
  return {
    name,
    isLog: false,
    list: async () =>
      plan.sources.filter(isDue).map((source) => ({
        reference: source.name,
        origin: puller.describe(source[name]!, source).origin,
        isListed: false,
      })),
    async *extract({ reference }, { scratch }) {
      const source = sourceOf(plan, reference);
      const options = source[name]!;
      const positionName = `${name} ${source.name}`;
      const isStarted = await hasLedger(store.database, plan.name);
      const { ledger } = await readStates(context, isStarted ? [LEDGER] : []);
      const from = ledger.positions?.[positionName] as StoredPosition<Position> | undefined;
      const { epoch } = sourceWatermark(ledger, source.name);
      // Rows with an earlier date lose to stored ones, and what is read now is newer than those whatever the run's date.
      const date = from && from.date > request.date && !puller.canBackfill?.(options) ? from.date : request.date;
      const position = request.again ? undefined : from?.at;
      const pulled = await puller.pull({
        ...context,
        request,
        source,
        options,
        position,
        isFirst: !from,
        epoch,
        scratch,
      });
      if (!pulled) return;
      const to: StoredPosition<Position> = { sequence: (from?.sequence ?? 0) + 1, date };
      const load: Table['load'] = async (parts) => {
        const loaded = await pulled.table.load(parts);
        to.at = pulled.position();
        return loaded;
      };
      yield {
        ...puller.describe(options, source),
        source,
        table: { ...pulled.table, load, mayBeEmpty: true },
        hash: fingerprint([positionName, to.sequence]),
        position: { name: positionName, from, to },
        situationDate: date,
      };
    },
  };
}
