import { useState, type FormEvent, type ReactNode } from 'react';
import { useLocation } from 'wouter';
import { useAction } from '../client/action.js';
import { answer, api } from '../client/api.js';
import { refreshAutomation, useBackfills } from '../client/automation.js';
import { useCanWrite } from '../client/live.js';
import type { Schedule } from '../client/types.js';
import { Card, Facts } from '../parts/card.js';
import { Failure, Status } from '../parts/states.js';
import { formatMoment, Moment } from '../parts/time.js';
import { BackfillCard } from './backfills.js';

const ONE = '/api/pipelines/{pipeline}/schedules/{name}';
const { timeZone: OWN_ZONE } = Intl.DateTimeFormat().resolvedOptions();
const NIGHTLY = { name: 'nightly', cron: '0 2 * * *', timeZone: OWN_ZONE, dateOffsetDays: 0, catchUpHours: 24 };

/** Stops a form from being sent by the browser, and gives its fields by name. */
function fieldsOf(event: FormEvent<HTMLFormElement>): (name: string) => string {
  event.preventDefault();
  const form = new FormData(event.currentTarget);
  return (name) => form.get(name) as string;
}

function BackfillForm({
  schedule: { pipeline, name },
  onStarted,
}: {
  schedule: Schedule;
  onStarted: () => void;
}): ReactNode {
  const backfill = useAction(
    (body: { from: string; to: string }) =>
      answer(api.POST(`${ONE}/backfill`, { params: { path: { pipeline, name } }, body })),
    { onSuccess: () => refreshAutomation().then(onStarted) },
  );
  return (
    <>
      <form
        className="controls"
        onSubmit={(event) => {
          const field = fieldsOf(event);
          backfill.start({ from: field('from'), to: field('to') });
        }}
      >
        <label>
          First date
          <input name="from" type="date" required />
        </label>
        <label>
          Last date
          <input name="to" type="date" required />
        </label>
        <button disabled={backfill.isPending}>Run these dates</button>
      </form>
      <Failure error={backfill.error} />
    </>
  );
}

function ScheduleCard({ schedule, canBackfill }: { schedule: Schedule; canBackfill: boolean }): ReactNode {
  const { pipeline, name, cron, timeZone, dateOffsetDays, isDeclared, isPaused, nextRuns } = schedule;
  const canWrite = useCanWrite();
  const [, navigate] = useLocation();
  const [isBackfilling, setBackfilling] = useState(false);
  const action = useAction((send: () => Promise<unknown>) => send(), { onSuccess: refreshAutomation });
  const one = { params: { path: { pipeline, name } } };
  const button = (label: string, send: () => Promise<unknown>): ReactNode => (
    <button disabled={action.isPending} onClick={() => action.start(send)}>
      {label}
    </button>
  );
  const [next] = nextRuns;
  return (
    <Card
      title={name}
      description={isDeclared ? 'Declared in the definition.' : undefined}
      actions={<Status status={isPaused ? 'cancelled' : 'completed'}>{isPaused ? 'paused' : 'active'}</Status>}
      width="half"
    >
      <Facts
        facts={[
          ['Cron', <code>{cron}</code>],
          ['Time zone', timeZone],
          [
            'Logical date',
            dateOffsetDays === 0 ? 'the same day' : `${dateOffsetDays > 0 ? '+' : ''}${dateOffsetDays} from the day`,
          ],
          ['Next run', next ? <Moment at={next} /> : '–'],
        ]}
      />
      {next && (
        <p className="faint">
          By your clock: {nextRuns.map((time) => formatMoment(time).replace(/:00$/, '')).join(', ')}
        </p>
      )}
      {canWrite && (
        <div className="actions">
          {button('Run now', async () => navigate(`/runs/${(await answer(api.POST(`${ONE}/trigger`, one))).id}`))}
          {button(isPaused ? 'Resume' : 'Pause', () =>
            answer(api.POST(isPaused ? `${ONE}/resume` : `${ONE}/pause`, one)),
          )}
          {canBackfill && (
            <button aria-expanded={isBackfilling} onClick={() => setBackfilling(!isBackfilling)}>
              Backfill
            </button>
          )}
          {!isDeclared && button('Remove', () => answer(api.DELETE(ONE, one)))}
        </div>
      )}
      <Failure error={action.error} />
      {canBackfill && isBackfilling && <BackfillForm schedule={schedule} onStarted={() => setBackfilling(false)} />}
    </Card>
  );
}

export function Schedules({ pipeline, schedules }: { pipeline: string; schedules: Schedule[] }): ReactNode {
  const canWrite = useCanWrite();
  const { data: { refusal, backfills = [] } = {}, error } = useBackfills(pipeline);
  const add = useAction(
    (body: typeof NIGHTLY) =>
      answer(api.POST('/api/pipelines/{pipeline}/schedules', { params: { path: { pipeline } }, body })),
    { onSuccess: refreshAutomation },
  );
  const submit = (event: FormEvent<HTMLFormElement>): void => {
    const field = fieldsOf(event);
    add.start({
      ...NIGHTLY,
      name: field('name'),
      cron: field('cron'),
      timeZone: field('timeZone'),
      dateOffsetDays: Number(field('offset')),
    });
  };
  return (
    <>
      <Card
        title="Schedules"
        description={`${schedules.length === 0 ? 'There is none yet. ' : ''}A scheduled run takes the files in the pipeline’s inbox and reads its configured sources, by the definition that was last run.`}
      >
        {canWrite && schedules.length === 0 && (
          <div className="actions">
            <button className="primary" disabled={add.isPending} onClick={() => add.start(NIGHTLY)}>
              Run every night at 02:00
            </button>
          </div>
        )}
        {canWrite && (
          <form className="controls" onSubmit={submit}>
            <label>
              Name
              <input name="name" required placeholder="weekdays" />
            </label>
            <label>
              Cron
              <input name="cron" required placeholder="30 6 * * 1-5" />
            </label>
            <label>
              Time zone
              <input name="timeZone" required defaultValue={OWN_ZONE} />
            </label>
            <label>
              Logical date
              <select name="offset">
                <option value="0">the same day</option>
                <option value="-1">the day before</option>
              </select>
            </label>
            <button disabled={add.isPending}>Add schedule</button>
          </form>
        )}
        {canWrite && schedules.length > 0 && refusal && (
          <p className="faint">There is nothing to backfill. {refusal}</p>
        )}
        <Failure error={add.error ?? error} />
      </Card>
      {schedules.map((schedule) => (
        <ScheduleCard key={schedule.name} schedule={schedule} canBackfill={refusal === null} />
      ))}
      {backfills.map((backfill) => (
        <BackfillCard key={backfill.id} backfill={backfill} />
      ))}
    </>
  );
}
