import { type Device, merge, remainder } from './device.js';

const enum Register {
  TCR = 0x00,
  TISR = 0x04,
  CPRA = 0x08,
  CPRB = 0x0c,
  ITMR = 0x10,
  CCDR = 0x20,
  PMGR = 0x30,
  WTMR = 0x40,
  TRR = 0xf0,
}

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

/** Each flag also stands for the match that sets it. */
const enum Tisr {
  None = 0,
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

/** One of the TX3904's three 24-bit timers. */
export class Tx3904Timer implements Device {
  state: State = { ...AT_RESET, now: 0, phase: 0, taken: false };
  readonly readsArePure: boolean = true;
  private readonly divider: number;
  private readonly watchdog: Tx3904TimerOptions['watchdog'];
  private readonly simulator: boolean;

  constructor({ divider = 1, watchdog, simulator = false }: Tx3904TimerOptions) {
    this.divider = divider;
    this.watchdog = watchdog;
    this.simulator = simulator;
  }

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
    const { state } = this;
    switch (offset) {
      case Register.TCR:
        return state.tcr;
      case Register.TISR:
        return state.tisr;
      case Register.CPRA:
        return state.cpra;
      case Register.CPRB:
        return state.cprb;
      case Register.ITMR:
        return state.itmr;
      case Register.CCDR:
        return state.ccdr;
      case Register.PMGR:
        return state.pmgr;
      case Register.WTMR:
        return state.wtmr;
      case Register.TRR:
        return state.trr;
      default:
        return 0;
    }
  }

  steadyUntil(offset: number): number {
    const { state, nextMatch, period } = this;
    if (!nextMatch) return Infinity;
    return offset === Register.TRR ? state.now : state.now - state.phase + this.countsTo(nextMatch) * period;
  }

  write(offset: number, value: number, lanes: number): void {
    const { state, period, simulator } = this;
    // The simulator keeps one more bit of TCR and of WTMR, although they do nothing there.
    if (offset === Register.TCR) {
      state.tcr = merge(state.tcr, value, lanes & (simulator ? 0xef : 0xe7));
      if ((state.tcr & (Tcr.TCE | Tcr.CRE)) === Tcr.CRE) state.trr = 0;
    } else if (offset === Register.WTMR) {
      state.wtmr = merge(state.wtmr, value, lanes & (simulator ? 0x8081 : 0x8080));
      if (value & lanes & TWC) state.trr = 0;
    } else if (offset === Register.TISR) state.tisr = 0;
    else if (offset === Register.CPRA) state.cpra = merge(state.cpra, value, lanes & COUNTER_MASK);
    else if (offset === Register.CPRB) state.cprb = merge(state.cprb, value, lanes & COUNTER_MASK);
    else if (offset === Register.ITMR) state.itmr = merge(state.itmr, value, lanes & 0x8001);
    else if (offset === Register.CCDR) state.ccdr = merge(state.ccdr, value, lanes & 7);
    else if (offset === Register.PMGR) state.pmgr = merge(state.pmgr, value, lanes & 0xc001);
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
    const phase = elapsed - counts * period;
    let match = this.nextMatch;
    for (let lapStart = -1; match && counts >= this.countsTo(match); match = this.nextMatch) {
      const distance = this.countsTo(match);
      const restarts = this.restartsAt(match);
      counts -= distance;
      state.tisr |= match;
      if (match & this.enabledFlags) state.taken = false;
      state.trr = restarts ? 0 : (state.trr + distance) & COUNTER_MASK;
      if (!restarts) continue;
      // One whole lap has set every flag that more laps would.
      if (lapStart >= 0) counts = remainder(counts, lapStart - counts);
      lapStart = counts;
    }
    const toMatch = this.countsTo(match) - counts;
    if (match) state.trr = (state.trr + counts) & COUNTER_MASK;
    state.now = now;
    state.phase = match ? phase : 0;
    if (this.flagged && !state.taken) return this.guardsChip ? now : Infinity;
    return match && this.enabledFlags !== 0 ? now - phase + toMatch * period : Infinity;
  }

  moveEpoch(clocks: number): void {
    this.state.now -= clocks;
  }

  private get period(): number {
    const { tcr, ccdr } = this.state;
    return tcr & Tcr.CCS ? EXTERNAL_PERIOD : (tcr & Tcr.CCDE ? 2 << ccdr : 1) * this.divider;
  }

  private get flagged(): boolean {
    return (this.state.tisr & this.enabledFlags) !== 0;
  }

  private get guardsChip(): boolean {
    return this.watchdog === 'chip' && (this.state.tcr & Tcr.Mode) === Mode.Watchdog;
  }

  private get enabledFlags(): number {
    const { tcr, itmr, pmgr, wtmr } = this.state;
    const mode: Mode = tcr & Tcr.Mode;
    if (mode === Mode.Interval) return (itmr >> 15) * Tisr.TIIS;
    if (mode === Mode.Pulse) return (pmgr >> 14) * Tisr.TPIAS;
    return mode === Mode.Watchdog ? (wtmr >> 15) * Tisr.TWIS : 0;
  }

  /** The match that the counter reaches next, or none while it stands still. */
  private get nextMatch(): Tisr {
    const { tcr, itmr, wtmr, trr, cpra } = this.state;
    const mode: Mode = tcr & Tcr.Mode;
    if (mode === Mode.Watchdog) {
      return this.watchdog !== 'none' && (tcr & Tcr.TCE || !(wtmr & WDIS)) ? Tisr.TWIS : Tisr.None;
    }
    if (mode === Mode.Off || !(tcr & Tcr.TCE)) return Tisr.None;
    if (mode === Mode.Pulse) return this.countsTo(Tisr.TPIAS) <= this.countsTo(Tisr.TPIBS) ? Tisr.TPIAS : Tisr.TPIBS;
    return trr !== cpra || itmr & TZCE ? Tisr.TIIS : Tisr.None;
  }

  /** A counter that has passed a compare value goes all the way round. */
  private countsTo(match: Tisr): number {
    const { trr, cpra, cprb } = this.state;
    if (match === Tisr.TIIS && trr === cpra) return 1;
    return (((match === Tisr.TPIBS ? cprb : cpra) - trr - 1) & COUNTER_MASK) + 1;
  }

  private restartsAt(match: Tisr): boolean {
    return match === Tisr.TIIS ? (this.state.itmr & TZCE) !== 0 : match !== Tisr.TPIAS;
  }
}
