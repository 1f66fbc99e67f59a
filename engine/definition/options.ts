import * as z from 'zod';
import { suggestion } from '../platform/support/text.js';
import type { UserFile } from './user-file.js';

export const NAME_PATTERN = /^[a-z][a-z0-9_]{0,47}$/;
export const NAME_RULE = 'must start with a lower-case letter and hold only those, digits and _ (48 at most)';
/** Names that a pipeline cannot have, since its schema takes its name. */
export const RESERVED_SCHEMA = /^(headrace.*|pg_.*|public|information_schema|main|lake|memory|system|temp)$/;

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

/** Validates what a user's file exports, or the part at `optionPath`, and shows the first error at its line. */
export function checkOptions<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  file: UserFile,
  optionPath: string[] = [],
): z.output<Schema> {
  // Generating a fast parser would take longer than the one parse.
  const result = schema.safeParse(value, { jitless: true });
  if (result.success) return result.data;
  // A misspelt option also shows as a missing one; the spelling is the cause.
  const issue = result.error.issues.find(({ code }) => code === 'unrecognized_keys') ?? result.error.issues[0]!;
  const path = [...optionPath, ...issue.path];
  const words = issue.code === 'unrecognized_keys' ? [...path, issue.keys[0] ?? ''] : path;
  throw file.errorAt(words, `${path.join('.') || 'the default export'}: ${issue.message}`);
}

/** Lets a bare word stand for an object with that word under `option`. */
export const shorthand = (option: string) => (value: unknown) =>
  typeof value === 'string' ? { [option]: value } : value;

export const nonEmpty = z.string().min(1);
export const columnNames = z.array(nonEmpty).min(1);
