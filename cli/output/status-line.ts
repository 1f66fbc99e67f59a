import { note, printable } from './terminal.js';

const LOG_INTERVAL_MS = 2000;

/** One line on standard error that a terminal has redrawn in place, and a log gets now and then when it has changed. */
export class StatusLine {
  private last = { text: '', at: 0 };

  show(text: string): void {
    const { isTTY, columns } = process.stderr;
    if (isTTY) process.stderr.write(`\r${printable(text).slice(0, (columns || 80) - 1)}\x1b[K`);
    else if (text !== this.last.text && Date.now() - this.last.at >= LOG_INTERVAL_MS) {
      note(text);
      this.last = { text, at: Date.now() };
    }
  }

  /** Writes a line that stays. */
  tell(text: string): void {
    this.clear();
    note(text);
  }

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
  }
}
