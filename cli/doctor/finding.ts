import { messageOf } from '../../engine/platform/support/errors.js';
import { withoutPasswords } from '../../engine/platform/support/urls.js';

export interface Finding {
  name: string;
  status: 'ok' | 'warning' | 'problem';
  /** What was found and, unless it is fine, what to do. */
  detail: string;
}

/** Runs one check. `probe` returns what it found or a warning; an error that it throws is reported as a problem. */
export async function examine(
  name: string,
  probe: () => Promise<string | { warning: string }> | string | { warning: string },
): Promise<Finding> {
  try {
    const found = await probe();
    return typeof found === 'string'
      ? { name, status: 'ok', detail: found }
      : { name, status: 'warning', detail: found.warning };
  } catch (error) {
    return { name, status: 'problem', detail: withoutPasswords(messageOf(error)) };
  }
}
