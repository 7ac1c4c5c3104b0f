import { type Dialect, dialectOf } from './dialect.js';

/** What a client has told us about itself so far. */
export class ClientInfo {
  kind: 'gdb' | 'lldb' = 'gdb';
  /** What it offered in qSupported, if it has sent one. */
  features: ReadonlySet<string> | undefined;
  /** In extended mode the connection outlives the program. */
  extended: boolean = false;

  get dialect(): Dialect {
    return dialectOf(this.kind, this.features);
  }
}
