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

/** Registers that stand in for a device which nobody has modelled. */
export class Stub implements Device {
  readonly requesting: boolean = false;
  state: { words: Int32Array; position: number };

  constructor(private readonly options: StubOptions) {
    this.state = this.initialState();
  }

  read(offset: number): number {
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
    if (this.options.writable) words[offset >> 2] = merge(words[offset >> 2], value, lanes);
  }

  reset(): void {
    this.state = this.initialState();
  }

  private initialState(): Stub['state'] {
    const { size = 4, value = 0, writable } = this.options;
    return { words: new Int32Array(writable ? size / 4 : 0).fill(value), position: 0 };
  }
}
