// The bits of an RTEMS thread's `current_state`. They are macros, so DWARF does not have them.

export interface StateBits {
  readonly waitingFor: Readonly<Record<string, number>>;
  /** A wait for time alone. Along with another wait, it is that one's timeout. */
  readonly time: number;
  readonly others: Readonly<Record<string, number>>;
}

/** 4.10 and 4.11. */
export const STATES_4: StateBits = {
  waitingFor: {
    'a buffer': 0x20,
    'a segment': 0x40,
    'a message': 0x80,
    'an event': 0x100,
    'a semaphore': 0x200,
    'a mutex': 0x400,
    'a condition variable': 0x800,
    'a join': 0x1001000,
    'a remote reply': 0x2000,
    'a period': 0x4000,
    'a signal': 0x8000,
    'a barrier': 0x10000,
    'a read-write lock': 0x20000,
    'a system event': 0x40000,
    'a wakeup': 0x80000,
    'a task to end': 0x100000,
  },
  time: 0x18,
  others: { dormant: 1, suspended: 2, 'in transition': 0x400004, zombie: 0x200000, restarting: 0x800000 },
};

/** From 5 on. */
export const STATES_5: StateBits = {
  waitingFor: {
    'a mutex': 1,
    'a semaphore': 2,
    'an event': 4,
    'a system event': 8,
    'a message': 0x10,
    'a condition variable': 0x20,
    'a futex': 0x40,
    'a wakeup': 0x80,
    'a period': 0x200,
    'a signal': 0x400,
    'a barrier': 0x800,
    'a read-write lock': 0x1000,
    'a join': 0x6000,
    'a segment': 0x10000,
    'a remote reply': 0x20000000,
  },
  time: 0x100,
  others: {
    suspended: 0x8000,
    'in transition': 0x20000,
    'held by a debugger': 0x8000000,
    zombie: 0x40000000,
    dormant: 0x80000000,
  },
};

export function describeState({ waitingFor, time, others }: StateBits, state: number): string {
  if (state === 0) return 'ready';
  const namesIn = (bits: Readonly<Record<string, number>>): string[] =>
    Object.keys(bits).filter((name) => state & bits[name]);
  const wait = namesIn(waitingFor).join(' or ') || (state & time ? 'time' : '');
  const words = [...namesIn(others), ...(wait ? [`waiting for ${wait}`] : [])];
  return words.join(', ') || `state 0x${state.toString(16)}`;
}
