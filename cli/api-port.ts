import { readAccessSettings } from '../api/access/settings.js';
import { UsageError } from '../engine/platform/support/errors.js';
import { USUAL_API_PORT } from './stack/ports.js';

/** The port that HEADRACE_PORT asks for. It checks the address and tokens too, before any service is started for them. */
export function apiPort(): number {
  readAccessSettings();
  const text = process.env.HEADRACE_PORT || String(USUAL_API_PORT);
  if (!/^\d+$/.test(text) || Number(text) > 65535)
    throw new UsageError(`HEADRACE_PORT is "${text}". Give a port number up to 65535.`);
  return Number(text);
}
