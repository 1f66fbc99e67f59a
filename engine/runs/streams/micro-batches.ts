import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { raiseAlert } from '../alerts/alerts.js';
import type { StreamTotals, TopicPosition } from '../../connectors/kafka/position.js';
import type { Gap, Offsets, TopicReader } from '../../connectors/kafka/topic-reader.js';
import type { StreamPlan } from '../../definition/automation/stream.js';
import { isRunning } from '../history.js';
import { readPublication } from '../../lake/store/publication.js';
import { today } from '../../platform/support/dates.js';
import { fingerprint } from '../../platform/support/fingerprint.js';
import { plural } from '../../platform/support/text.js';
import { commitMessages, type TopicRead } from './commit-messages.js';
import { followAtOnce, followWithAll, type Followed } from './follow-messages.js';
import { StreamHealth } from './health.js';
import { maintainStream } from './maintenance.js';
import { reportFigures } from './status.js';
import type { StreamContext } from './stream-context.js';
import { isStreamHeld } from './hold.js';

/** A micro-batch costs nearly the same whatever its size, so a trickle is not given more of them than this allows. */
const MIN_CYCLE_MS = 300;
/** After this much silence the other tables follow without waiting for their interval. */
const LULL_MS = 2000;
const MAINTAIN_EVERY = 100;
const RATE_WINDOW_MS = 5000;

/** The loop of a stream: read, commit, publish the stream's table, and now and then all the others. */
export class MicroBatches {
  private readonly stream: StreamPlan;
  private readonly health: StreamHealth;
  private offsets: Offsets;
  private lag: number | null = null;
  private problem: string | undefined;
  private stall: string | undefined;
  private notice: string | undefined;
  private counts: { at: number; messages: number }[] = [];
  private lastMessageAt = Date.now();
  private refreshedAt = Date.now();
  /** Whether the other tables may be behind. An earlier attempt may have left them so. */
  private isRefreshOwed = true;
  private sinceMaintenance = 0;
  private publishing: Promise<void> = Promise.resolve();
  private maintaining: Promise<void> = Promise.resolve();

  constructor(
    private readonly context: StreamContext,
    /** See `positionName`. */
    private readonly positionName: string,
    private readonly start: TopicPosition,
    private totals: StreamTotals,
    private readonly isReal: boolean,
  ) {
    this.stream = context.plan.stream!;
    this.health = new StreamHealth(context.plan, totals);
    this.offsets = start.offsets;
  }

  /** Consumes until `deadline`, or until the stream is held. */
  async run(reader: TopicReader, deadline: number): Promise<void> {
    try {
      await this.consume(reader, deadline);
    } finally {
      await Promise.allSettled([this.publishing, this.maintaining]);
    }
  }

  /** Leaves every table in step with what was consumed. */
  async finish(): Promise<void> {
    if (this.totals.messages > 0) await this.refresh();
    await this.report();
    await this.context.step(maintainStream);
  }

  private async consume(reader: TopicReader, deadline: number): Promise<void> {
    const { store, plan, planId, signal } = this.context;
    // Rows that an earlier attempt committed and did not publish.
    if (this.totals.messages > 0) await this.publish(this.isReal);
    const replaced = await reader.replacedPartitions(this.offsets, this.start.lastRecords);
    if (replaced.length > 0) await this.passGaps(replaced);
    while (Date.now() < deadline && !(await isStreamHeld(store.database, plan.name, planId))) {
      signal.throwIfAborted();
      const startedAt = Date.now();
      const read = await reader.read(this.offsets);
      if ('gaps' in read) await this.passGaps(read.gaps);
      else {
        if (!isDeepStrictEqual(read.offsets, this.offsets))
          await this.take({ to: read.offsets, messages: read.messages, lastRecords: read.lastRecords });
        this.lag = read.lag;
        const stall = this.health.stall(read);
        if (stall && stall.message !== this.stall)
          await this.alert(`${this.positionName} ${stall.cause}`, stall.message);
        this.stall = stall?.message;
      }
      // In a backlog, the next messages are read and committed while these are published.
      if (!this.lag) await this.publishing;
      if (await this.isRefreshDue()) await this.publishing.then(() => this.refresh());
      await this.report();
      if (this.sinceMaintenance >= MAINTAIN_EVERY) await this.startMaintenance();
      await sleep(Math.max(0, startedAt + MIN_CYCLE_MS - Date.now()));
    }
  }

  private async take(step: Omit<TopicRead, 'name' | 'from'>): Promise<void> {
    const read = { name: this.positionName, from: this.offsets, ...step };
    const { offsets, totals, warnings, isReal } = await this.context.step((context) => commitMessages(context, read));
    this.offsets = offsets;
    this.totals = totals;
    await this.warn([...warnings, this.health.rejectedShare(totals) ?? []].flat());
    if (step.messages.length === 0) return;
    this.sinceMaintenance += 1;
    await this.publishing;
    this.isRefreshOwed = true;
    this.lastMessageAt = Date.now();
    this.publishing = this.publish(isReal).then(() => {
      this.lastMessageAt = Date.now();
    });
    this.publishing.catch(() => {});
    // The next commit could drop the sample rows while they are being published.
    if (!isReal) await this.publishing;
  }

  /** The first publication is of all tables, and so is the one in which real rows replace the sample. */
  private async publish(isReal: boolean): Promise<void> {
    const { store, plan } = this.context;
    const publication = await readPublication(store.database, plan.name);
    if (!publication || (publication.isSample && isReal)) return this.refresh();
    const followed = await this.context.step((context) => followAtOnce(context, this.context.planId));
    if (followed.problem) await this.note(followed);
  }

  private async isRefreshDue(): Promise<boolean> {
    const { store, plan } = this.context;
    const now = Date.now();
    const isLull = !this.lag && now - this.lastMessageAt > LULL_MS;
    const isTime = isLull || now - this.refreshedAt > this.stream.refreshSeconds * 1000;
    if (!this.isRefreshOwed || !isTime || this.totals.messages === 0) return false;
    // A run in progress is building those tables itself, and its rows should go out with its own checks.
    return !(await isRunning(store.database, plan.name));
  }

  private async refresh(): Promise<void> {
    const followed = await this.context.step((context) => followWithAll(context, this.context.planId));
    this.refreshedAt = Date.now();
    this.isRefreshOwed = false;
    this.notice ??= followed.warnings[0];
    await this.note(followed);
  }

  /** Maintenance runs beside the next micro-batches. If it fails, the error is thrown when the next round is due. */
  private async startMaintenance(): Promise<void> {
    await this.maintaining;
    this.sinceMaintenance = 0;
    this.maintaining = this.context.step(maintainStream);
    this.maintaining.catch(() => {});
  }

  /** Each warning is the stream's notice until the next. The first of its kind each day is also an alert, which stays on record. */
  private async warn(warnings: string[]): Promise<void> {
    if (warnings.length === 0) return;
    this.notice = warnings.join(' ');
    const kindOf = (warning: string): string => fingerprint(warning.replace(/"[^]*"|[\d,]+|values?/g, ''));
    for (const warning of warnings) await this.alert(`${today()} ${kindOf(warning)}`, warning);
  }

  /** The stream goes on, since a later message may be the correction. */
  private async note({ problem }: Followed): Promise<void> {
    if (problem && !this.problem) {
      const message = `The stream keeps its messages in the lake, but cannot publish them. ${problem}`;
      await this.alert(`${today()} ${this.totals.messages}`, message);
    }
    this.problem = problem;
  }

  /** The alert comes before the commit that moves on, so that no kill can lose it. */
  private async passGaps(gaps: Gap[]): Promise<void> {
    const to = { ...this.offsets };
    let lost = 0;
    for (const { partition, wanted, earliest } of gaps) {
      const where = `${this.stream.topic}, partition ${partition}`;
      this.notice =
        wanted < earliest
          ? `${where}: ${plural(earliest - wanted, 'offset')}, ${wanted} to ${earliest - 1}, were deleted before they were read. Send those messages again, and raise the topic's retention.`
          : `${where} no longer holds what was read up to offset ${wanted}, so it was recreated or has lost messages. It is read again from offset ${earliest}.`;
      await this.alert(`${this.positionName} ${partition} ${wanted} ${earliest} ${this.totals.messages}`, this.notice);
      lost += Math.max(0, earliest - wanted);
      to[partition] = earliest;
    }
    await this.take({ to, messages: [], lost });
  }

  private alert(cause: string, message: string): Promise<void> {
    const { store, plan } = this.context;
    return raiseAlert(store.database, { pipeline: plan.name, kind: 'stream', name: this.stream.topic, cause, message });
  }

  private async report(): Promise<void> {
    const { store, plan } = this.context;
    const { messages, quarantined, lost } = this.totals;
    const now = Date.now();
    this.counts.push({ at: now, messages });
    while (this.counts.length > 2 && this.counts[1]!.at < now - RATE_WINDOW_MS) this.counts.shift();
    const [oldest] = this.counts;
    const rate = Math.round(((messages - oldest!.messages) * 10_000) / Math.max(1, now - oldest!.at)) / 10;
    const told = { notice: this.notice ?? null, problem: this.problem ?? this.stall ?? null };
    await reportFigures(store.database, plan.name, { messages, quarantined, lost, lag: this.lag, rate, ...told });
    this.notice = undefined;
  }
}
