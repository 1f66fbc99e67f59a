import { z } from 'zod';
import { suggestion } from '../support/text.js';

export const NAME_PATTERN = /^[a-z][a-z0-9_]{0,47}$/;
export const NAME_RULE = 'must start with a lower-case letter and hold only those, digits and _ (48 at most)';

/** An object that answers an unknown option with the nearest known one. */
export function options<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `there is no option ${issue.keys[0]}. ${suggestion(issue.keys[0] ?? '', Object.keys(shape))}`
        : undefined,
  });
}

export function byName<Value extends z.ZodType>(value: Value): z.ZodRecord<z.ZodString, Value> {
  return z.record(z.string().regex(NAME_PATTERN), value, {
    error: (issue) => (issue.code === 'invalid_key' ? `a name ${NAME_RULE}` : undefined),
  });
}
