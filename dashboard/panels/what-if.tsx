import { useMutation, useQuery } from '@tanstack/react-query';
import { useId, useState, type ReactNode } from 'react';
import { answer, api } from '../client/api.js';
import { queries } from '../client/live.js';
import type { ModelInputs, Panel, Row } from '../client/types.js';
import { formatValue, titleOf } from '../charts/format.js';
import { Card } from '../parts/card.js';
import { Empty, Failure, Loaded, Notice } from '../parts/states.js';
import { Answer } from './what-if-answer.js';

type Form = NonNullable<Panel['form']>;
type FormInput = Form['inputs'][number] & ModelInputs['inputs'][number];
type Entry = string | boolean;

const INPUT_TYPES = { number: 'number', text: 'text', date: 'date', timestamp: 'datetime-local' };

/** The declared inputs, and then every other column that the model reads. */
function inputsOf({ inputs: declared }: Form, { inputs: read }: ModelInputs): FormInput[] {
  const byName = new Map<string, FormInput>(declared.map((input) => [input.field.name, input]));
  for (const input of read) byName.set(input.field.name, { ...input, ...byName.get(input.field.name) });
  return [...byName.values()];
}

function Input({
  input,
  entry,
  onChange,
}: {
  input: FormInput;
  entry: Entry;
  onChange: (entry: Entry) => void;
}): ReactNode {
  const { field, choices, suggestions } = input;
  const list = useId();
  if (field.type === 'boolean') {
    return (
      <label className="check">
        <input
          type="checkbox"
          name={field.name}
          checked={entry === true}
          onChange={({ target }) => onChange(target.checked)}
        />
        {field.label}
      </label>
    );
  }
  const control = {
    name: field.name,
    value: String(entry),
    onChange: ({ target }: { target: { value: string } }) => onChange(target.value),
  };
  const options = (values: string[]): ReactNode =>
    values.map((value) => (
      <option key={value} value={value}>
        {formatValue(field, value)}
      </option>
    ));
  return (
    <>
      <label className={field.type === 'timestamp' ? 'wide' : undefined}>
        {titleOf(field)}
        {choices ? (
          <select {...control}>
            <option value="">Not known</option>
            {/* A default need not be among the choices, and what is scored must be what is shown. */}
            {options([...new Set([...choices, control.value])].filter(Boolean))}
          </select>
        ) : (
          <input
            {...control}
            type={INPUT_TYPES[field.type]}
            step="any"
            placeholder="Not known"
            list={suggestions && list}
          />
        )}
      </label>
      {suggestions && !choices && <datalist id={list}>{options(suggestions)}</datalist>}
    </>
  );
}

function Questions({ pipeline, form, live }: { pipeline: string; form: Form; live: ModelInputs }): ReactNode {
  const [entered, setEntered] = useState(new Map<string, Entry>());
  const inputs = inputsOf(form, live);
  const entryOf = ({ field, default: given }: FormInput): Entry =>
    entered.get(field.name) ?? (field.type === 'boolean' ? given === true : String(given ?? ''));
  const row: Row = Object.fromEntries(
    inputs.map((input) => {
      const { name, type } = input.field;
      const entry = entryOf(input);
      // The browser leaves out the seconds, which a timestamp needs.
      return [name, entry === '' ? null : type === 'timestamp' && String(entry).length === 16 ? `${entry}:00` : entry];
    }),
  );
  const {
    data: scored,
    variables: asked,
    ...predict
  } = useMutation({
    mutationFn: (given: Row) =>
      answer(
        api.POST('/api/pipelines/{pipeline}/models/{model}/predict', {
          params: { path: { pipeline, model: form.model } },
          body: { rows: [given] },
        }),
      ),
    // The answer may tell of a new version before the page has heard of it.
    onSuccess: async ({ version }) => {
      if (version !== live.version) await queries.invalidateQueries({ queryKey: ['publication', pipeline, 'inputs'] });
    },
  });
  const staleness =
    scored &&
    (scored.version !== live.version
      ? `version ${scored.version} is no longer live`
      : JSON.stringify(asked) !== JSON.stringify(row) && 'the inputs have changed');

  return (
    <div className="what-if">
      <form
        onSubmit={(event) => {
          event.preventDefault();
          predict.mutate(row);
        }}
      >
        {inputs.map((input) => (
          <Input
            key={input.field.name}
            {...{ input, entry: entryOf(input) }}
            onChange={(entry) => setEntered((before) => new Map(before).set(input.field.name, entry))}
          />
        ))}
        <button className="primary">Predict</button>
      </form>
      <div className="answer" aria-live="polite" aria-busy={predict.isPending}>
        <Failure error={predict.error} />
        {staleness && <Notice tone="warning">This answer is out of date: {staleness}. Choose Predict again.</Notice>}
        {scored ? (
          <div className={staleness ? 'answer stale' : 'answer'}>
            <Answer label={form.label} row={asked!} {...{ inputs, scored }} />
          </div>
        ) : (
          <Empty title={predict.isPending ? 'Predicting…' : 'Set the conditions and choose Predict'}>
            An empty field counts as a missing value.
          </Empty>
        )}
      </div>
    </div>
  );
}

export function WhatIf({ pipeline, panel, form }: { pipeline: string; panel: Panel; form: Form }): ReactNode {
  const path = { pipeline, model: form.model };
  const live = useQuery({
    queryKey: ['publication', pipeline, 'inputs', form.model],
    queryFn: () => answer(api.GET('/api/pipelines/{pipeline}/models/{model}/inputs', { params: { path } })),
  });
  return (
    <Card title={panel.title} description={panel.description} width={panel.width}>
      <Loaded query={live}>
        {(loaded) =>
          loaded.version === null ? (
            <Empty title="Nothing to ask">The model has not been trained yet.</Empty>
          ) : (
            <Questions {...{ pipeline, form }} live={loaded} />
          )
        }
      </Loaded>
    </Card>
  );
}
