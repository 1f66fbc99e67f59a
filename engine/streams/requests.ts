import type { Message } from 'kafkajs';

/** A broker takes a megabyte a partition at once, and a character may need three bytes. */
const MAX_CHARACTERS = 300_000;
const OVERHEAD = 10;

/** Divides messages into parts that a broker will take, in order. */
export function* inRequests(messages: Message[]): Generator<Message[]> {
  let part: Message[] = [];
  let size = 0;
  for (const message of messages) {
    const length = (message.key?.length ?? 0) + (message.value?.length ?? 0) + OVERHEAD;
    if (part.length > 0 && size + length > MAX_CHARACTERS) {
      yield part;
      [part, size] = [[], 0];
    }
    part.push(message);
    size += length;
  }
  if (part.length > 0) yield part;
}
