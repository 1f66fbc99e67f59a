import { setTimeout as sleep } from 'node:timers/promises';
import type { FolderWatch, Sighting } from './folder.js';

const POLL_MS = 100;
/** Their names travel through Temporal, whose messages are small. */
const MAX_FILES_PER_RUN = 1000;

/** The files of a folder that wait for a run. Each is offered again until it has been dealt with. */
export class Arrivals {
  private waiting: Sighting[] = [];

  constructor(private readonly folder: FolderWatch) {}

  /** Waits for files. Gives none once `stopping` has aborted. */
  async next(stopping: AbortSignal): Promise<Sighting[]> {
    while (!stopping.aborted) {
      const startedAt = Date.now();
      if (this.waiting.length === 0) this.waiting = (await this.folder.look()).concat(this.waiting);
      if (this.waiting.length > 0) return this.waiting.slice(0, MAX_FILES_PER_RUN);
      // A large or distant folder is looked at less often.
      await sleep(Math.max(POLL_MS, 4 * (Date.now() - startedAt)), undefined, { signal: stopping }).catch(() => {});
    }
    return [];
  }

  dealtWith(files: Sighting[]): void {
    const paths = new Set(files.map(({ path }) => path));
    this.waiting = this.waiting.filter(({ path }) => !paths.has(path));
  }
}
