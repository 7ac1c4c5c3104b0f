import type { Sink } from '../machine/console.js';

/** Keeps what a ROM prints under `--boot-until`, since a server's first line must be the one that gives its port. */
export class HeldOutput implements Sink {
  private held: Uint8Array[] | undefined = [];

  constructor(private readonly sink: Sink) {}

  get congested(): boolean {
    return this.sink.congested;
  }

  write(bytes: Uint8Array): void {
    if (this.held) this.held.push(bytes);
    else this.sink.write(bytes);
  }

  release(): void {
    for (const bytes of this.held ?? []) this.sink.write(bytes);
    this.held = undefined;
  }
}
