import type { Sink } from './console.js';

/** Keeps the start and the end of some output, however long it gets. */
export class Capture implements Sink {
  readonly congested: boolean = false;
  private buffer: Buffer = Buffer.alloc(0);
  private length: number = 0;
  private dropped: number = 0;

  /** This much of each is kept. */
  constructor(private readonly partBytes: number = 64 * 1024) {}

  get text(): string {
    const { buffer, length, partBytes } = this;
    const dropped = this.dropped + Math.max(0, length - 2 * partBytes);
    if (dropped === 0) return buffer.toString('utf8', 0, length);
    const [start, end] = [0, length - partBytes].map((at) => buffer.toString('utf8', at, at + partBytes));
    return `${start}\n[${dropped} bytes left out]\n${end}`;
  }

  write(bytes: Uint8Array): void {
    const { partBytes } = this;
    if (this.length + bytes.length > this.buffer.length) {
      this.buffer = Buffer.concat([this.buffer], 2 * (this.length + bytes.length));
    }
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
    if (this.length < 4 * partBytes) return;
    this.buffer.copyWithin(partBytes, this.length - partBytes, this.length);
    this.dropped += this.length - 2 * partBytes;
    this.length = 2 * partBytes;
  }
}
