import type { Run, StepRecord, StepStatus } from '../../engine/runs/run.js';
import { waitingOf } from '../../engine/runs/waiting.js';
import type { Stack } from '../stack/use.js';
import { formatSeconds, note, printable } from './terminal.js';

/** How often to ask what a run is waiting for, which may take a call to Temporal. */
const ASK_MS = 1000;

const MARKS: Record<StepStatus, string> = {
  pending: ' ',
  running: '>',
  completed: '✓',
  failed: '✗',
  cancelled: '-',
  skipped: ' ',
};

export function stepLine(step: StepRecord, steps: StepRecord[]): string {
  const width = Math.max(...steps.map(({ name }) => name.length));
  const time = step.startedAt ? formatSeconds(step.seconds) : '';
  const attempt = step.attempts > 1 ? ` (attempt ${step.attempts})` : '';
  const detail = step.status === 'completed' || step.status === 'running' ? (step.detail ?? '') : step.status;
  return `${MARKS[step.status]} ${step.name.padEnd(width)} ${time.padStart(8)}  ${detail.split('\n')[0]}${attempt}`.trimEnd();
}

/** Shows a run's steps on standard error. A terminal has the running ones redrawn below those that are done. */
export class Progress {
  private readonly told = new Set<string>();
  private liveLines = 0;
  private waiting?: string;
  private askAt = 0;

  constructor(private readonly stack: Stack) {}

  async show(run: Run): Promise<void> {
    const waiting = await this.waitingNow(run);
    const { isTTY, columns } = process.stderr;
    if (this.liveLines > 0) process.stderr.write(`\x1b[${this.liveLines}A\x1b[J`);
    this.liveLines = 0;

    if (waiting && waiting !== this.waiting) note(waiting);
    this.waiting = waiting;
    for (const step of run.steps) {
      const isLong = step.status === 'running' && !isTTY && step.seconds > 2;
      if (step.finishedAt || isLong)
        this.once(`${step.name} ${step.status} ${step.attempts}`, stepLine(step, run.steps));
    }
    for (const step of isTTY ? run.steps.filter(({ status }) => status === 'running') : []) {
      process.stderr.write(`${printable(stepLine(step, run.steps)).slice(0, (columns || 80) - 1)}\n`);
      this.liveLines += 1;
    }
  }

  private async waitingNow(run: Run): Promise<string | undefined> {
    if (Date.now() < this.askAt) return this.waiting;
    const waiting = await waitingOf(this.stack.store.database, this.stack.orchestrator, run);
    this.askAt = Date.now() + ASK_MS;
    return waiting;
  }

  private once(key: string, line: string): void {
    if (!this.told.has(key)) note(line);
    this.told.add(key);
  }
}
