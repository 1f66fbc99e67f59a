import { createRequire, SourceMap, type SourceMapPayload } from 'node:module';
import { posix } from 'node:path';
import { compileFunction } from 'node:vm';
import type { CodeBundle } from '../bundle-code.js';
import type { PipelineDefinition } from '../pipeline.js';
import * as publicApi from '../public-api.js';
import { HeadraceError, messageOf } from '../../platform/support/errors.js';
import { findSecret, readSecret } from '../../platform/support/secrets.js';
import { withoutPasswords } from '../../platform/support/urls.js';
import type { Failure } from './protocol.js';

const BUNDLE_NAME = 'headrace-code.cjs';
const MAX_MESSAGE = 2000;

/** A pipeline's code, inside the process that runs it. */
export class LoadedCode {
  /** @param folder what messages call the pipeline's folder */
  constructor(
    private readonly code: CodeBundle,
    private readonly folder: string,
  ) {}

  /** Runs the top level of `pipeline.ts`. */
  evaluate(): PipelineDefinition {
    let isLoading = true;
    const secret = (name: string): string => {
      const placeholder = publicApi.secret(name);
      // The top level also names the secrets of other sources, which this code does not need.
      return isLoading ? (findSecret(name) ?? placeholder) : readSecret(name);
    };
    const requireBuiltIn = createRequire(import.meta.url);
    const load = (name: string): unknown => (name === 'headrace' ? { ...publicApi, secret } : requireBuiltIn(name));
    const module = { exports: {} as { default: PipelineDefinition } };
    compileFunction(this.code.script, ['module', 'exports', 'require'], { filename: BUNDLE_NAME })(
      module,
      module.exports,
      load,
    );
    isLoading = false;
    return module.exports.default;
  }

  /** The innermost line of the user's own files, rather than of a package that they called. */
  private locationOf(error: unknown): string | undefined {
    const stack = (error instanceof Error && error.stack) || '';
    const map = new SourceMap(JSON.parse(this.code.map) as SourceMapPayload);
    const entries = [...stack.matchAll(/headrace-code\.cjs:(\d+):(\d+)/g)]
      .map(([, line, column]) => map.findEntry(Number(line) - 1, Number(column) - 1))
      .filter((entry) => 'originalSource' in entry);
    const entry = entries.find(({ originalSource }) => !originalSource.includes('node_modules/')) ?? entries[0];
    return entry && `${posix.join(this.folder, entry.originalSource)}, line ${entry.originalLine + 1}`;
  }

  failureOf(error: unknown): Failure {
    const cause = error instanceof Error && error.cause ? ` (${messageOf(error.cause)})` : '';
    const location = this.locationOf(error) ?? posix.join(this.folder, 'pipeline.ts');
    const message = withoutPasswords(`${location}: ${messageOf(error)}${cause}`).slice(0, MAX_MESSAGE);
    return { message, isFinal: error instanceof HeadraceError };
  }
}
