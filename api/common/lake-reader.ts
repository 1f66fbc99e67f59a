import { Injectable } from '@nestjs/common';
import type { Session } from '../../engine/platform/duckdb/session.js';
import { QueryTimeoutError } from '../../engine/serve/reading.js';
import { Backend } from './backend.js';

const LAKE_SECONDS = 60;

/** Reads the lake under a time limit. */
@Injectable()
export class LakeReader {
  constructor(private readonly backend: Backend) {}

  async read<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const limit = AbortSignal.timeout(LAKE_SECONDS * 1000);
    try {
      return await this.backend.store.lake.withSession(limit, work);
    } catch (error) {
      throw limit.aborted ? new QueryTimeoutError(LAKE_SECONDS) : error;
    }
  }
}
