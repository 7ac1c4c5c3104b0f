/** Takes exact amounts from a stream of chunks. */
export class ByteReader {
  private readonly chunks: AsyncIterator<Uint8Array>;
  private unread: Uint8Array = new Uint8Array();

  constructor(stream: AsyncIterable<Uint8Array>) {
    this.chunks = stream[Symbol.asyncIterator]();
  }

  /** Fills `buffer`, or as much of it as the stream has left. Returns the count. */
  async fill(buffer: Uint8Array): Promise<number> {
    let filled = 0;
    while (filled < buffer.length) {
      if (this.unread.length === 0) {
        const next = await this.chunks.next();
        if (next.done) break;
        this.unread = next.value;
      }
      const piece = this.unread.subarray(0, buffer.length - filled);
      buffer.set(piece, filled);
      filled += piece.length;
      this.unread = this.unread.subarray(piece.length);
    }
    return filled;
  }

  async fillWhole(buffer: Buffer): Promise<Buffer> {
    if ((await this.fill(buffer)) < buffer.length) throw new RangeError('the stream ends too soon');
    return buffer;
  }
}
