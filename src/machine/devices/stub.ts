import { type Device, merge } from './device.js';

export interface StubOptions {
  /** In bytes. */
  readonly size?: number;
  /** What each word reads as. */
  readonly value?: number;
  /** What one read after another gives. The last one stays. */
  readonly values?: readonly number[];
  /** Whether a word keeps what is written to it. */
  readonly writable?: boolean;
}

export const MAX_STUB_BYTES: number = 4096;
const FEWEST_POLLS: number = 16;

/** Registers that stand in for a device which nobody has modelled. */
export class Stub implements Device {
  readonly requesting: boolean = false;
  state: { words: Int32Array; position: number };
  private now: number = 0;
  /** The reads since the last write, and the time between the last two. They are no part of the state. */
  private readonly polls = { count: 0, offset: 0, at: 0, gap: 0 };

  constructor(private readonly options: StubOptions) {
    this.state = this.initialState();
  }

  read(offset: number): number {
    const { polls, now } = this;
    polls.count++;
    polls.offset = offset;
    polls.gap = now - polls.at;
    polls.at = now;
    const value = this.peek(offset);
    if (this.state.position + 1 < (this.options.values?.length ?? 0)) this.state.position++;
    return value;
  }

  peek(offset: number): number {
    const { words, position } = this.state;
    const { values, value = 0, writable } = this.options;
    return writable ? words[offset >> 2] : (values?.[position] ?? value) | 0;
  }

  write(offset: number, value: number, lanes: number): void {
    const { words } = this.state;
    this.polls.count = 0;
    if (this.options.writable) words[offset >> 2] = merge(words[offset >> 2], value, lanes);
  }

  reset(): void {
    this.state = this.initialState();
  }

  update(now: number): number {
    this.now = now;
    return Number.POSITIVE_INFINITY;
  }

  moveEpoch(clocks: number): void {
    this.polls.at -= clocks;
  }

  /** The word that firmware is still reading again and again, if any. */
  polledOffset(now: number): number | undefined {
    const { count, offset, at, gap } = this.polls;
    return count >= FEWEST_POLLS && Math.abs(now - at) <= 2 * gap ? offset : undefined;
  }

  private initialState(): Stub['state'] {
    const { size = 4, value = 0, writable } = this.options;
    return { words: new Int32Array(writable ? size / 4 : 0).fill(value), position: 0 };
  }
}
