export const DEFAULT_TRACE_BYTES: number = 16 << 20;
export const MAX_TRACE_BYTES: number = 32 << 20;

/** The numbers kept beside each frame. */
const enum Field {
  Start,
  Pc,
  Tracepoint,
  Count,
}

/** Trace frames in a ring of a fixed size. Frame 0 is the oldest that it still holds. */
export class TraceBuffer {
  /** How many frames have ever been added. */
  created: number = 0;
  private ring: Buffer | undefined;
  /** Offsets count on from the first frame ever added. */
  private end: number = 0;
  private readonly index: number[] = [];
  private dropped: number = 0;

  constructor(readonly capacity: number = DEFAULT_TRACE_BYTES) {}

  get length(): number {
    return this.index.length / Field.Count - this.dropped;
  }

  get used(): number {
    return this.end - this.startOf(0);
  }

  /** False if it does not fit. With `circular`, the oldest frames make room. */
  add(frame: Buffer, pc: number, tracepoint: number, circular: boolean): boolean {
    const { capacity, index } = this;
    if (frame.length > capacity - (circular ? 0 : this.used)) return false;
    while (frame.length > capacity - this.used) this.dropped++;
    if (this.dropped > this.length) {
      index.splice(0, this.dropped * Field.Count);
      this.dropped = 0;
    }
    this.ring ??= Buffer.allocUnsafeSlow(capacity);
    frame.copy(this.ring, 0, frame.copy(this.ring, this.end % capacity));
    index.push(this.end, pc | 0, tracepoint);
    this.end += frame.length;
    this.created++;
    return true;
  }

  pcOf(frame: number): number {
    return this.field(frame, Field.Pc) >>> 0;
  }

  tracepointOf(frame: number): number {
    return this.field(frame, Field.Tracepoint);
  }

  bytesOf(frame: number): Buffer {
    return this.read(this.startOf(frame) - this.startOf(0), this.startOf(frame + 1) - this.startOf(frame));
  }

  /** A piece of all the frames laid end to end. */
  read(offset: number, size: number): Buffer {
    const bytes = Buffer.alloc(Math.max(0, Math.min(size, this.used - offset)));
    this.ring?.copy(bytes, this.ring.copy(bytes, 0, (this.startOf(0) + offset) % this.capacity));
    return bytes;
  }

  private startOf(frame: number): number {
    return frame < this.length ? this.field(frame, Field.Start) : this.end;
  }

  private field(frame: number, field: Field): number {
    return this.index[(this.dropped + frame) * Field.Count + field];
  }
}
