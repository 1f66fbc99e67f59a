import type { ReactNode } from 'react';
import type { RunOptions } from '../client/types.js';

interface Flag {
  /** As the command line, and so a run's advice, names it. */
  name: string;
  /** Without any it is typed, or with `isSwitch` ticked. */
  choices?: string[];
  isSwitch?: boolean;
  optionsOf: (text: string) => RunOptions;
}

const reading =
  (setting: keyof NonNullable<RunOptions['read']>): Flag['optionsOf'] =>
  (text) => ({ read: { [setting]: text } });

const FLAGS: Flag[] = [
  { name: '--date-order', choices: ['day-first', 'month-first'], optionsOf: reading('dateOrder') },
  { name: '--decimal-mark', choices: ['.', ','], optionsOf: reading('decimalMark') },
  { name: '--encoding', optionsOf: reading('encoding') },
  { name: '--separator', optionsOf: reading('separator') },
  { name: '--sheet', optionsOf: reading('sheet') },
  { name: '--source', optionsOf: reading('source') },
  {
    name: '--max-rejected',
    choices: ['0.5', '0.75', '1'],
    optionsOf: (text) => ({ read: { maxRejectedShare: Number(text) } }),
  },
  { name: '--rebuild', optionsOf: (rebuild) => ({ rebuild }) },
  { name: '--retrain always', isSwitch: true, optionsOf: () => ({ retrain: 'always' }) },
  { name: '--allow-deletes', isSwitch: true, optionsOf: () => ({ allowDeletes: true }) },
  { name: '--again', isSwitch: true, optionsOf: () => ({ again: true }) },
];

export const flagsIn = (advice: string): Flag[] => FLAGS.filter(({ name }) => advice.includes(name));

function optionsIn(form: HTMLFormElement): RunOptions {
  const values = new FormData(form);
  return FLAGS.filter(({ name }) => values.get(name))
    .map(({ name, optionsOf }) => optionsOf(values.get(name) as string))
    .reduce((all, more) => ({ ...all, ...more, read: { ...all.read, ...more.read } }), {});
}

/** A field for each of the command's options that a run's advice names, so that the advice can be followed on the page. */
export function OptionFields({
  flags,
  onChange,
}: {
  flags: Flag[];
  onChange: (options: RunOptions) => void;
}): ReactNode {
  return (
    <form
      className="controls"
      onChange={({ currentTarget }) => onChange(optionsIn(currentTarget))}
      onSubmit={(event) => event.preventDefault()}
    >
      {flags.map(({ name, choices, isSwitch }) => (
        <label key={name} className={isSwitch ? 'check' : undefined}>
          <code>{name}</code>
          {choices ? (
            <select name={name}>
              <option value="" />
              {choices.map((choice) => (
                <option key={choice}>{choice}</option>
              ))}
            </select>
          ) : (
            <input name={name} type={isSwitch ? 'checkbox' : 'text'} />
          )}
        </label>
      ))}
    </form>
  );
}
