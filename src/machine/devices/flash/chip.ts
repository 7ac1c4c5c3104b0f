import { Code, type Command, decodeCycle, isProgress, type Progress } from './commands.js';
import { type FlashPart, sectorAt, sectorCount } from './part.js';
import { autoselectCodes, cfiTable } from './query.js';

/** The status bits. */
const enum DQ {
  /** DQ7: the opposite of that bit of the data that is being stored. */
  Polling = 0x80,
  /** DQ6: toggles while the chip works. */
  Toggle = 0x40,
  /** DQ3: the erase has begun, and takes no more sectors. */
  EraseBegun = 0x08,
  /** DQ2: toggles in the sectors that are to be erased. */
  SectorToggle = 0x04,
}

export interface ChipState {
  /** What it is busy with. While it is `selecting`, more sectors can join an erase. */
  work: 'none' | 'programming' | 'selecting' | 'erasing sectors' | 'erasing chip';
  /** When the word, the selection or the sector in hand is done. */
  endsAt: number;
  /** Those that are selected for an erase. With other `work`, or none, it is suspended. */
  sectors: number[];
  /** How many of them are done. */
  erased: number;
  /** The clocks that the next one still needs, while the erase is suspended. */
  suspendedClocks: number;
  progress: Progress;
  /** The next write is data to program. */
  awaitsData: boolean;
  /** Unlock bypass: programming needs no unlock cycles. */
  bypass: boolean;
  autoselect: boolean;
  query: boolean;
  /** DQ7, DQ6 and DQ2. */
  status: number;
}

/** How long a chip waits for another sector before it begins to erase. */
const SELECTION_SECONDS: number = 50e-6;

export function idleChip(): ChipState {
  return {
    work: 'none',
    endsAt: 0,
    sectors: [],
    erased: 0,
    suspendedClocks: 0,
    progress: 'start',
    awaitsData: false,
    bypass: false,
    autoselect: false,
    query: false,
    status: 0,
  };
}

/** The command logic of one chip. Offsets are in its own bytes, and its array is elsewhere. */
export class FlashChip {
  state: ChipState = idleChip();
  private readonly codes: readonly number[];
  private readonly table: Uint8Array;
  /** Commands and queries count in words of this size. */
  private readonly wordBytes: number;

  constructor(
    private readonly part: FlashPart,
    private readonly clockHz: number,
    private readonly eraseSector: (sector: number) => void,
  ) {
    this.codes = autoselectCodes(part);
    this.table = cfiTable(part);
    this.wordBytes = part.byteMode ? 2 : part.width / 8;
  }

  /** True if every read gives the array. */
  get readsArray(): boolean {
    const { work, sectors, autoselect, query } = this.state;
    return work === 'none' && sectors.length === 0 && !autoselect && !query;
  }

  /** What a read gives in place of the array, if anything. */
  peek(offset: number): number | undefined {
    const { work, autoselect, query, status } = this.state;
    if (work !== 'none') return status | (work === 'programming' || work === 'selecting' ? 0 : DQ.EraseBegun);
    if (!query && !autoselect) return this.isSelected(offset) ? status | DQ.Polling : undefined;
    const word = (query ? this.table : this.codes)[Math.floor(offset / this.wordBytes) & 0xff] ?? 0;
    return word >> (8 * (offset % this.wordBytes));
  }

  /** The side effects of a read. */
  noteRead(offset: number): void {
    const { state } = this;
    if (state.work !== 'none') state.status ^= DQ.Toggle;
    if (state.work !== 'programming' && this.isSelected(offset)) state.status ^= DQ.SectorToggle;
  }

  /** True if `data` is to be programmed into the array. */
  write(offset: number, data: number, now: number): boolean {
    const { state } = this;
    if (state.awaitsData) return this.program(offset, data, now);
    const code = data & 0xff;
    if (state.work !== 'none') this.interrupt(offset, code, now);
    else if (state.bypass) {
      state.awaitsData = code === Code.Program;
      state.bypass = code !== Code.LeaveBypass;
    } else if (state.sectors.length > 0 && state.progress === 'start' && code === Code.Resume) {
      this.begin('erasing sectors', now + state.suspendedClocks);
    } else {
      const next = decodeCycle(state.progress, Math.floor(offset / this.wordBytes), code);
      state.progress = isProgress(next) ? next : 'start';
      if (!isProgress(next)) this.obey(next, offset, now);
    }
    return false;
  }

  /** Finishes the work that is due by `now`, and returns when the next is. */
  update(now: number): number {
    const { state } = this;
    while (state.work !== 'none' && state.endsAt <= now) {
      if (state.work === 'programming') state.work = 'none';
      else if (state.work === 'selecting') state.work = 'erasing sectors';
      else {
        this.eraseSector(state.sectors[state.erased++]);
        if (state.erased >= state.sectors.length) this.endErase();
      }
      state.endsAt += this.clocksOf(this.part.eraseSeconds);
    }
    return state.work === 'none' ? Number.POSITIVE_INFINITY : state.endsAt;
  }

  private obey(command: Command, offset: number, now: number): void {
    const { state } = this;
    const isIdentifying = state.query || state.autoselect;
    const isFree = !isIdentifying && state.sectors.length === 0;
    switch (command) {
      case 'reset':
        // A query that was asked for in autoselect mode returns there.
        state.autoselect &&= state.query;
        state.query = false;
        break;
      case 'query':
      case 'autoselect':
        state[command] = true;
        break;
      case 'program':
        state.awaitsData = !isIdentifying;
        break;
      case 'bypass':
        state.bypass = isFree;
        break;
      case 'erase sector':
        if (isFree) this.select(offset, now);
        break;
      case 'erase chip':
        if (isFree) this.eraseChip(now);
        break;
    }
  }

  /** A write while the chip works. Most are ignored. */
  private interrupt(offset: number, code: number, now: number): void {
    const { state } = this;
    if (code === Code.Suspend && (state.work === 'selecting' || state.work === 'erasing sectors')) {
      state.suspendedClocks = state.work === 'selecting' ? this.clocksOf(this.part.eraseSeconds) : state.endsAt - now;
      state.work = 'none';
    } else if (state.work === 'selecting' && code === Code.EraseSector) this.select(offset, now);
    else if (state.work === 'selecting') this.endErase();
  }

  private program(offset: number, data: number, now: number): boolean {
    this.state.awaitsData = false;
    if (this.isSelected(offset)) return false;
    this.begin('programming', now + this.clocksOf(this.part.programSeconds), data);
    return true;
  }

  private select(offset: number, now: number): void {
    if (!this.isSelected(offset)) this.state.sectors.push(sectorAt(this.part, offset));
    this.begin('selecting', now + this.clocksOf(SELECTION_SECONDS));
  }

  private eraseChip(now: number): void {
    this.state.sectors = Array.from({ length: sectorCount(this.part) }, (_, n) => n);
    this.begin('erasing chip', now + this.clocksOf(this.part.eraseSeconds));
  }

  /** An erase stores ones. */
  private begin(work: ChipState['work'], endsAt: number, data: number = -1): void {
    const status = (this.state.status & ~DQ.Polling) | (~data & DQ.Polling);
    Object.assign(this.state, { work, endsAt, status });
  }

  private endErase(): void {
    Object.assign(this.state, { work: 'none', sectors: [], erased: 0 });
  }

  private isSelected(offset: number): boolean {
    return this.state.sectors.includes(sectorAt(this.part, offset));
  }

  private clocksOf(seconds: number): number {
    return Math.max(1, Math.round(seconds * this.clockHz));
  }
}
