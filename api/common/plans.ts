import { statSync } from 'node:fs';
import { join } from 'node:path';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { filesBelow, pipelineFolder } from '../../engine/definition/discover.js';
import type { Plan } from '../../engine/definition/pipeline.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { HeadraceError } from '../../engine/platform/support/errors.js';

/** Changes when a file that a definition could be made of is edited, added or removed. */
function stampOf(folder: string): string {
  return filesBelow(folder)
    .map((file) => {
      const found = statSync(join(folder, file), { throwIfNoEntry: false });
      return `${file} ${found?.size} ${found?.ctimeMs}`;
    })
    .join();
}

/** A cache of compiled pipelines for read-only requests, since compiling takes far longer than answering. */
@Injectable()
export class Plans {
  // The age limit catches edits to files that a definition imports from outside its folder.
  private readonly cache = new LRUCache<string, { stamp: string; plan: Promise<Plan> }>({ max: 500, ttl: 300_000 });

  get(pipeline: string): Promise<Plan> {
    const folder = pipelineFolder(pipeline);
    const stamp = stampOf(folder);
    const cached = this.cache.get(folder);
    if (cached?.stamp === stamp) return cached.plan;
    const plan = compilePipeline(folder);
    this.cache.set(folder, { stamp, plan });
    // An error in the definition stays cached until a file changes. Any other may be transient, so it is dropped.
    plan.catch((error: unknown) => error instanceof HeadraceError || this.cache.delete(folder));
    return plan;
  }
}
