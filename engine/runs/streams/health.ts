import type { StreamTotals } from '../../connectors/kafka/position.js';
import type { Fetched } from '../../connectors/kafka/topic-reader.js';
import { DEFAULT_STALL_SECONDS } from '../../definition/automation/stream.js';
import { sourceOf } from '../../definition/lookup.js';
import type { Plan } from '../../definition/pipeline.js';
import { isHeld } from '../../parse/account.js';
import { formatCount, plural } from '../../platform/support/text.js';

/** The rejected share of fewer messages says little. */
const LEAST_JUDGED_MESSAGES = 20;

/** An alert. `cause` tells it from others, so that it is raised once. */
interface Finding {
  cause: string;
  message: string;
}

/** Notices a stream that runs without an error, and yet gets nowhere or rejects much of what it reads. */
export class StreamHealth {
  /** For each partition that has offsets to read: where it stands, and since when. */
  private waiting = new Map<number, { offset: number; since: number }>();
  private judged: Pick<StreamTotals, 'messages' | 'quarantined'>;

  constructor(
    private readonly plan: Plan,
    totals: StreamTotals,
  ) {
    this.judged = { ...totals };
  }

  stall({ offsets, unread }: Fetched): Finding | undefined {
    const { topic, stallSeconds = DEFAULT_STALL_SECONDS } = this.plan.stream!;
    const now = Date.now();
    this.waiting = new Map(
      unread.map(({ partition }) => {
        const before = this.waiting.get(partition);
        const offset = offsets[partition]!;
        return [partition, before?.offset === offset ? before : { offset, since: now }];
      }),
    );
    const stalled = unread.find(({ partition }) => now - this.waiting.get(partition)!.since > stallSeconds * 1000);
    if (!stalled) return undefined;
    const { partition, isUncommitted } = stalled;
    const advice = isUncommitted
      ? 'A producer has a transaction open there. Have it commit or abort; kafka-transactions.sh finds one that hangs.'
      : 'The broker gives nothing that can be read there. Look at its log.';
    return {
      cause: `stalled ${partition} ${offsets[partition]}`,
      message: `${topic}, partition ${partition} has later messages, but has stood at offset ${offsets[partition]} for over ${plural(stallSeconds, 'second')}. ${advice}`,
    };
  }

  /** Judges the messages since the last time that there were enough. */
  rejectedShare(totals: StreamTotals): string | undefined {
    const read = totals.messages - this.judged.messages;
    const quarantined = totals.quarantined - this.judged.quarantined;
    if (read < LEAST_JUDGED_MESSAGES) return undefined;
    this.judged = { ...totals };
    const { topic, source } = this.plan.stream!;
    const { maxRejectedShare } = sourceOf(this.plan, source);
    if (!isHeld({ read, quarantined, accepted: read - quarantined }, maxRejectedShare)) return undefined;
    return (
      `${formatCount(quarantined)} of the last ${plural(read, 'message')} of ${topic} were rejected, which is more than ` +
      `${Number((maxRejectedShare * 100).toFixed(2))}%. The stream goes on. See why: headrace quarantine ${this.plan.name}`
    );
  }
}
