import { Backend } from './backend.js';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { filesBelow, pipelineFolder } from '../../engine/definition/discover.js';
import type { Plan } from '../../engine/definition/pipeline.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { HeadraceError } from '../../engine/platform/support/errors.js';
import { livePlanId, planWithId } from '../../engine/definition/stored-plans.js';

/** Changes when a file that a definition could be made of is edited, added or removed. */
function stampOf(folder: string): string {
  return filesBelow(folder)
    .map((file) => {
      const found = statSync(join(folder, file), { throwIfNoEntry: false });
      return `${file} ${found?.size} ${found?.ctimeMs}`;
    })
    .join();
}

/** Each pipeline's live definition, or its files' if it has none yet. Cached, since loading one takes longer than answering. */
@Injectable()
export class Plans {
  // The age limit catches edits to files that a definition imports from outside its folder.
  private readonly cache = new LRUCache<string, { stamp: string; plan: Promise<Plan> }>({ max: 500, ttl: 300_000 });

  constructor(private readonly backend: Backend) {}

  async get(pipeline: string): Promise<Plan> {
    const { database } = this.backend.store;
    const id = await livePlanId(database, pipeline);
    if (id !== undefined) return this.cached(pipeline, id, () => planWithId(database, id));
    const folder = pipelineFolder(pipeline);
    return this.cached(pipeline, stampOf(folder), () => compilePipeline(folder));
  }

  private cached(pipeline: string, stamp: string, load: () => Promise<Plan>): Promise<Plan> {
    const cached = this.cache.get(pipeline);
    if (cached?.stamp === stamp) return cached.plan;

    const plan = load();
    this.cache.set(pipeline, { stamp, plan });
    // An error in the definition stays cached until a file changes. Any other may be transient, so it is dropped.
    plan.catch((error: unknown) => error instanceof HeadraceError || this.cache.delete(pipeline));
    return plan;
  }
}
