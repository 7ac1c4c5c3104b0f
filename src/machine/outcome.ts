import type { Trap } from '../chip/exceptions.js';

/** Why `Machine.run` returned. */
export type Outcome =
  /** `waiting` is for input or a pin: running again is pointless until one comes. */
  | { readonly kind: 'ran' | 'waiting' | 'probed' }
  | { readonly kind: 'unhandled'; readonly trap: Trap }
  | { readonly kind: 'exited'; readonly status: number };

export const RAN: Outcome = { kind: 'ran' };
export const WAITING: Outcome = { kind: 'waiting' };
export const PROBED: Outcome = { kind: 'probed' };
