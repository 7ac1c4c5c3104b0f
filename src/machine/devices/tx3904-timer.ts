import { type Device, merge } from './device.js';

const enum Tcr {
  Mode = 3,
  CCS = 1 << 2,
  CRE = 1 << 5,
  CCDE = 1 << 6,
  TCE = 1 << 7,
}

const enum Mode {
  Interval,
  Pulse,
  Watchdog,
  Off,
}

const enum Tisr {
  TIIS = 1,
  TPIAS = 2,
  TPIBS = 4,
  TWIS = 8,
}

const COUNTER_MASK: number = 0xffffff;
const TZCE: number = 1;
const WDIS: number = 1 << 7;
const TWC: number = 1;
/** Master clocks in one count of the external clock, as in GDB's simulator. */
const EXTERNAL_PERIOD: number = 100;

const AT_RESET = { tcr: 0, tisr: 0, cpra: 0xffffff, cprb: 0xffffff, itmr: 0, ccdr: 0, pmgr: 0, wtmr: 0, trr: 0 };

/** By offset: each register's name and writable bits. */
const REGISTERS: Readonly<Record<number, readonly [keyof typeof AT_RESET, number] | undefined>> = {
  0: ['tcr', 0xe7],
  4: ['tisr', 0],
  8: ['cpra', 0xffffff],
  12: ['cprb', 0xffffff],
  16: ['itmr', 0x8001],
  32: ['ccdr', 7],
  48: ['pmgr', 0xc001],
  64: ['wtmr', 0x8080],
  240: ['trr', 0],
};

/** The bits that the simulator keeps as well, although they do nothing there. */
const STORED_BY_SIMULATOR: Readonly<Partial<Record<keyof typeof AT_RESET, number>>> = { tcr: 8, wtmr: TWC };

export interface Tx3904TimerOptions {
  /** Master clocks in one period of the internal clock. */
  readonly divider?: number;
  /** What an expiry in watchdog mode leads to. `chip` is a reset or an NMI. */
  readonly watchdog?: 'interrupt' | 'chip' | 'none';
  readonly simulator?: boolean;
}

type State = typeof AT_RESET & {
  /** The time of the last update, and how long the counter had held its value by then. */
  now: number;
  phase: number;
  /** The CPU has taken the interrupt of the last match, so only another match asks for one. */
  taken: boolean;
};

/** What happens when the counter next reaches a compare value. */
interface Match {
  readonly counts: number;
  readonly flag: Tisr;
  readonly restarts: boolean;
}

/** One of the TX3904's three 24-bit timers. */
export class Tx3904Timer implements Device {
  state: State = { ...AT_RESET, now: 0, phase: 0, taken: false };

  constructor(private readonly options: Tx3904TimerOptions) {}

  get requesting(): boolean {
    return this.flagged && !this.state.taken && !this.guardsChip;
  }

  get unacknowledged(): boolean {
    return this.flagged && this.state.taken;
  }

  interruptTaken(): void {
    this.state.taken = true;
  }

  /** True once for each expiry of a watchdog that is wired to the chip. */
  takeWatchdogExpiry(): boolean {
    if (!this.guardsChip || !this.flagged || this.state.taken) return false;
    this.state.taken = true;
    return true;
  }

  read(offset: number): number {
    return this.peek(offset);
  }

  peek(offset: number): number {
    const register = REGISTERS[offset];
    return register ? this.state[register[0]] : 0;
  }

  write(offset: number, value: number, lanes: number): void {
    const { state, period } = this;
    const register = REGISTERS[offset];
    if (!register) return;
    const [name, writable] = register;
    const stored = this.options.simulator ? (STORED_BY_SIMULATOR[name] ?? 0) : 0;
    state[name] = name === 'tisr' ? 0 : merge(state[name], value, lanes & (writable | stored));
    const cleared = name === 'tcr' && (state.tcr & (Tcr.TCE | Tcr.CRE)) === Tcr.CRE;
    if (cleared || (name === 'wtmr' && value & lanes & TWC)) state.trr = 0;
    if (!this.flagged) state.taken = false;
    // Part of one slow count must not turn into many fast ones.
    if (this.period !== period) state.phase = 0;
  }

  reset(): void {
    this.state = { ...AT_RESET, now: this.state.now, phase: 0, taken: false };
  }

  update(now: number): number {
    const { state, period } = this;
    const elapsed = state.phase + now - state.now;
    let counts = Math.floor(elapsed / period);
    let match = this.nextMatch();
    for (let lapStart = -1; match && counts >= match.counts; match = this.nextMatch()) {
      counts -= match.counts;
      state.tisr |= match.flag;
      if (match.flag & this.enabledFlags) state.taken = false;
      state.trr = match.restarts ? 0 : (state.trr + match.counts) & COUNTER_MASK;
      if (!match.restarts) continue;
      // One whole lap has set every flag that more laps would.
      if (lapStart >= 0) counts %= lapStart - counts;
      lapStart = counts;
    }
    if (match) state.trr = (state.trr + counts) & COUNTER_MASK;
    state.now = now;
    state.phase = match ? elapsed % period : 0;
    if (this.guardsChip && this.flagged && !state.taken) return now;
    if (!match || this.enabledFlags === 0 || this.requesting) return Infinity;
    return now - state.phase + (match.counts - counts) * period;
  }

  moveEpoch(clocks: number): void {
    this.state.now -= clocks;
  }

  private get period(): number {
    const { tcr, ccdr } = this.state;
    return tcr & Tcr.CCS ? EXTERNAL_PERIOD : (tcr & Tcr.CCDE ? 2 << ccdr : 1) * (this.options.divider ?? 1);
  }

  private get flagged(): boolean {
    return (this.state.tisr & this.enabledFlags) !== 0;
  }

  private get guardsChip(): boolean {
    return this.options.watchdog === 'chip' && (this.state.tcr & Tcr.Mode) === Mode.Watchdog;
  }

  private get enabledFlags(): number {
    const { tcr, itmr, pmgr, wtmr } = this.state;
    return [(itmr >> 15) * Tisr.TIIS, (pmgr >> 14) * Tisr.TPIAS, (wtmr >> 15) * Tisr.TWIS, 0][tcr & Tcr.Mode];
  }

  /** Undefined while the counter stands still. One that has passed a compare value goes all the way round. */
  private nextMatch(): Match | undefined {
    const { tcr, itmr, wtmr, trr, cpra, cprb } = this.state;
    const mode: Mode = tcr & Tcr.Mode;
    const at = (compare: number, flag: Tisr, restarts: boolean): Match => ({
      counts: ((compare - trr - 1) & COUNTER_MASK) + 1,
      flag,
      restarts,
    });
    if (mode === Mode.Watchdog && this.options.watchdog === 'none') return undefined;
    if (mode === Mode.Watchdog) return tcr & Tcr.TCE || !(wtmr & WDIS) ? at(cpra, Tisr.TWIS, true) : undefined;
    if (mode === Mode.Off || !(tcr & Tcr.TCE)) return undefined;
    if (mode === Mode.Pulse) {
      const [a, b] = [at(cpra, Tisr.TPIAS, false), at(cprb, Tisr.TPIBS, true)];
      return a.counts <= b.counts ? a : b;
    }
    const restarts = (itmr & TZCE) !== 0;
    if (trr !== cpra) return at(cpra, Tisr.TIIS, restarts);
    return restarts ? { counts: 1, flag: Tisr.TIIS, restarts } : undefined;
  }
}
