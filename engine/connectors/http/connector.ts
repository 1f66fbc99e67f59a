import type { HttpPlan } from '../../definition/connectors/http.js';
import { MissingInputError } from '../../intake/inputs.js';
import { scratchPath } from '../../intake/spool.js';
import { HeadraceError } from '../../support/errors.js';
import { fingerprint } from '../../support/fingerprint.js';
import { formatCount } from '../../support/text.js';
import { withoutPasswords } from '../../support/urls.js';
import type { Pull, Puller } from '../pull.js';
import { RecordLog } from '../records/record-log.js';
import { ApiClient } from './client.js';
import { CursorValues } from './cursor.js';
import { UrlLock } from './locked-url.js';
import { readPage } from './page.js';
import { Pager, withParam } from './paging.js';

interface Position {
  /** What was read, and how. The rest says nothing once this has changed. */
  basis: string;
  /** Of all rows of the last batch. */
  checksum: string;
  /** The highest value of the cursor, and when the run that last saw rows began. */
  cursor?: { highest: string; startedAt: number };
}

/** How far one run has got. */
interface Checkpoint {
  pages: number;
  startedAt: number;
  /** From `UrlLock`. Absent after the last page. */
  next?: string;
  highest?: string;
  total?: number;
  warnings: string[];
}

type HttpPull = Pull<HttpPlan, Position>;

function cursorOf({ source, options: { cursor } }: HttpPull): { index: number; values: CursorValues } | undefined {
  const index = source.columns.findIndex(({ name }) => name === cursor?.column);
  return cursor && { index, values: new CursorValues(cursor, source.columns[index]!) };
}

/** Reads every page, or throws. `since` is the value for the cursor's parameter. */
async function readPages(pull: HttpPull, url: string, since: string | undefined): Promise<RecordLog<Checkpoint>> {
  const { source, options, session, scratch, runId } = pull;
  let state: Checkpoint = { pages: 0, startedAt: Date.now(), warnings: [] };
  try {
    const client = new ApiClient({ ...options, url }, session.signal, (message) =>
      pull.log(`${source.name}: ${message}`),
    );
    const lock = new UrlLock(client.identity, runId);
    const log = await RecordLog.open<Checkpoint>(pull, ({ next }) => !next || lock.unlock(next) !== undefined);
    const pager = new Pager(options.paging);
    const cursor = cursorOf(pull);
    const path = scratchPath(scratch, 'page');
    const first = pager.first(since ? withParam(client.firstUrl, options.cursor!.param, since) : client.firstUrl);
    state = log.state ?? state;
    let next = log.state ? state.next && lock.unlock(state.next) : first;
    while (next) {
      const page = await client.get(next, path, (answer) => readPage(answer, pull));
      next = pager.next(next, page, log.rows + page.records.length);
      const rows = await log.add(page.records);
      const total = pager.totalOf(page) ?? state.total;
      const warnings = [...state.warnings, ...(page.warnings ?? [])];
      if (total! < state.total!)
        warnings.push(
          `${source.name}: rows were deleted while the pages were read, which may have moved others past unseen. Run again.`,
        );
      state = {
        ...state,
        pages: state.pages + 1,
        next: next && lock.lock(next),
        highest: cursor?.values.highest([state.highest, ...rows.map((row) => row[cursor.index])]),
        total,
        warnings: [...new Set(warnings)].slice(0, 20),
      };
      await log.reach(state);
    }
    return log;
  } catch (error) {
    if (!(error instanceof HeadraceError)) throw error;
    // A schedule passes over a date that has no data yet, but never over a page that is missing.
    const isAbsent = error instanceof MissingInputError && state.pages === 0 && url !== options.url;
    throw new (isAbsent ? MissingInputError : HeadraceError)(
      withoutPasswords(`${source.name}, page ${formatCount(state.pages + 1)}: ${error.message} Nothing was loaded.`),
    );
  }
}

export const httpConnector: Puller<'http', Position> = {
  name: 'http',
  describe: ({ url }, { name }) => ({ file: name, origin: withoutPasswords(url.split('?')[0]!) }),
  canBackfill: ({ url }) => url.includes('{date}'),
  async pull(pull) {
    const { source, options, request, epoch, position } = pull;
    const url = options.url.replaceAll('{date}', request.date);
    const { column, param } = options.cursor ?? {};
    const basis = fingerprint([url, options.rows, options.paging, column, param, source.fingerprint, epoch]);
    const last = position?.basis === basis ? position : undefined;
    const values = cursorOf(pull)?.values;
    const log = await readPages(pull, url, last?.cursor && values?.since(last.cursor.highest, last.cursor.startedAt));
    const { checksum } = log;
    if (checksum === last?.checksum || (log.rows === 0 && source.mode !== 'snapshot')) return undefined;

    const { startedAt, warnings, ...state } = log.state!;
    const table = log.table({ isFirst: pull.isFirst, needed: column && !last ? [column] : [], warnings });
    const highest = values?.highest([last?.cursor?.highest, state.highest]);
    if (values && !highest) throw values.unreadable(source.name);
    return { table, position: () => ({ basis, checksum, ...(highest && { cursor: { highest, startedAt } }) }) };
  },
};
