import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { pipelineFolder } from '../../engine/definition/discover.js';
import type { Plan } from '../../engine/definition/pipeline.js';
import { compilePipeline } from '../../engine/plans/load.js';
import { HeadraceError } from '../../engine/support/errors.js';

/** Changes when a file that a definition could be made of is edited, added or removed. */
function stampOf(folder: string): string {
  return readdirSync(folder, { withFileTypes: true })
    .map((entry) => {
      if (entry.name.startsWith('.') || entry.name === 'node_modules') return '';
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return stampOf(path);
      const found = statSync(path, { throwIfNoEntry: false });
      return `${path} ${found?.size} ${found?.ctimeMs}`;
    })
    .join();
}

/** Compiled pipelines for requests that only read. Compiling takes far longer than answering. */
@Injectable()
export class Plans {
  // The age limit catches edits to files that a definition imports from outside its folder.
  private readonly kept = new LRUCache<string, { stamp: string; plan: Promise<Plan> }>({ max: 500, ttl: 300_000 });

  get(pipeline: string): Promise<Plan> {
    const folder = pipelineFolder(pipeline);
    const stamp = stampOf(folder);
    const kept = this.kept.get(folder);
    if (kept?.stamp === stamp) return kept.plan;
    const plan = compilePipeline(folder);
    this.kept.set(folder, { stamp, plan });
    // A mistake stays until its file is fixed; any other fault may pass.
    plan.catch((error: unknown) => error instanceof HeadraceError || this.kept.delete(folder));
    return plan;
  }
}
