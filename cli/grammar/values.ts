import { InvalidArgumentError, type Command } from 'commander';
import { isCalendarDate } from '../../engine/platform/support/dates.js';

export function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    const value = Number(text.replace(/[_,](?=\d{3})/g, ''));
    if (text.trim() === '' || !Number.isSafeInteger(value) || value < least)
      throw new InvalidArgumentError(`Give a whole number of ${least} or more.`);
    return value;
  };
}

export function calendarDate(text: string): string {
  if (!isCalendarDate(text)) throw new InvalidArgumentError('Give a date such as 2024-01-31.');
  return text;
}

/** 0.4 or 40%. */
export function share(text: string): number {
  const value = text.endsWith('%') ? Number(text.slice(0, -1)) / 100 : Number(text);
  if (text.trim() === '' || !(value >= 0 && value <= 1))
    throw new InvalidArgumentError('Give a share from 0 to 1, or a percentage such as 40%.');
  return value;
}

/** Adds a command whose help ends with examples. */
export function command(parent: Command, usage: string, description: string, ...examples: string[]): Command {
  const text = examples.map((example) => `  headrace ${example}`).join('\n');
  return parent.command(usage).description(description).addHelpText('after', `\nExample:\n${text}`);
}

/** Loads a command's code only when it runs, which keeps --help and the other commands quick. */
export function lazily<Name extends string, Args extends unknown[]>(
  load: () => Promise<Record<NoInfer<Name>, (...args: Args) => Promise<void>>>,
  name: Name,
): (...args: Args) => Promise<void> {
  return async (...args) => (await load())[name](...args);
}
