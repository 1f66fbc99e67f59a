import { pipeline } from 'node:stream/promises';
import { Injectable } from '@nestjs/common';
import type { Response } from 'express';
import { inTransaction } from '../../engine/lake/transaction.js';
import { resultColumns, type Session } from '../../engine/platform/duckdb/session.js';
import { streamChunks } from '../../engine/platform/duckdb/stream.js';
import { toPrintedValue } from '../../engine/platform/duckdb/values.js';
import { csvLine } from '../../engine/platform/support/csv.js';
import { DOWNLOAD_MINUTES } from '../../engine/serve/download.js';
import { QueryTimeoutError } from '../../engine/serve/reading.js';
import { Backend } from './backend.js';
import { Downloads } from './downloads.js';

const LAKE_SECONDS = 60;

/** Reads one snapshot of the lake under a time limit. */
@Injectable()
export class LakeReader {
  constructor(
    private readonly backend: Backend,
    private readonly downloads: Downloads,
  ) {}

  async read<T>(work: (session: Session) => Promise<T>, seconds = LAKE_SECONDS): Promise<T> {
    const limit = AbortSignal.timeout(seconds * 1000);
    try {
      return await this.backend.store.lake.withSession(limit, (session) => inTransaction(session, () => work(session)));
    } catch (error) {
      throw limit.aborted ? new QueryTimeoutError(seconds) : error;
    }
  }

  /** Sends the rows of the query that `prepare` gives, as CSV. */
  download(response: Response, file: string, prepare: (session: Session) => Promise<string> | string): Promise<void> {
    const send = async (session: Session): Promise<void> => {
      const sql = await prepare(session);
      const header = csvLine((await resultColumns(session, sql)).map(({ name }) => name));
      async function* lines(): AsyncGenerator<string> {
        yield header;
        for await (const chunk of streamChunks(session, sql))
          yield chunk.convertRows(toPrintedValue).map(csvLine).join('');
      }
      await pipeline(lines, response.attachment(file), { signal: session.signal });
    };
    return this.downloads.run(() => this.read(send, DOWNLOAD_MINUTES * 60));
  }
}
