/** A longer line is taken for several. */
const MAX_LINE_BYTES: number = 1 << 20;

function decode(line: string): string {
  return Buffer.from(line, 'latin1').toString();
}

/** Cuts console output into lines, however it was split into writes. CR and LF each end one, and empty ones do not count. */
export class ConsoleLines {
  /** The line that has no end yet, with one character for each byte. It is part of the machine's state. */
  unfinished: string = '';
  private readonly finished: string[] = [];

  /** The unfinished line as text. */
  get prompt(): string {
    return decode(this.unfinished);
  }

  /** Without `keep`, nobody will ask for the lines that these bytes finish. */
  add(bytes: Uint8Array, keep: boolean): void {
    const start = keep ? 0 : Math.max(bytes.lastIndexOf(0x0a), bytes.lastIndexOf(0x0d), 0);
    const text =
      bytes.length === 1 ? String.fromCharCode(bytes[0]) : Buffer.from(bytes.subarray(start)).toString('latin1');
    for (const [n, part] of text.split(/[\r\n]+/).entries()) {
      if (n > 0) this.finish(this.unfinished.length, keep);
      this.unfinished += part;
      while (this.unfinished.length > MAX_LINE_BYTES) this.finish(MAX_LINE_BYTES, keep);
    }
  }

  /** The lines that have been finished since the last time. */
  take(): string[] {
    return this.finished.splice(0).map(decode);
  }

  private finish(length: number, keep: boolean): void {
    if (keep && length > 0) this.finished.push(this.unfinished.slice(0, length));
    this.unfinished = this.unfinished.slice(length);
  }
}
