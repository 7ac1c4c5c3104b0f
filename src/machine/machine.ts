import { Core, type CoreState, type EngineOptions } from '../chip/core.js';
import { type Trap, vectorOf } from '../chip/exceptions.js';
import type { CompiledCondition } from '../chip/intercepts.js';
import { Page } from '../chip/memory.js';
import { KSEG0 } from '../chip/segments.js';
import { piecesOf, type Steps } from '../common/steps.js';
import { UserError } from '../common/user-error.js';
import type { Endian, Program } from '../program/image.js';
import { AddressSpace } from './address-space.js';
import type { Board, DeviceSpec } from './board/board.js';
import { Clock, type ClockState } from './board/clock.js';
import { type ExtraDevice, Peripherals } from './board/peripherals.js';
import type { Terminal } from './console.js';
import { ConsoleLines } from './console-lines.js';
import { applyInput, type Input } from './inputs.js';
import { StormDetector } from './interrupt-storm.js';
import type { Journal } from './journal.js';
import type { Root } from './root.js';
import type { HostResult } from './semihosting/errno.js';
import type { OpenFile } from './semihosting/host-files.js';
import { Semihosting } from './semihosting/semihosting.js';

export interface MachineOptions extends EngineOptions {
  readonly board: Board;
  readonly endian: Endian;
  readonly terminal: Terminal;
  /** The far ends of serial ports that do not go to the console. */
  readonly ports?: ReadonlyMap<string, Terminal>;
  readonly extras?: readonly ExtraDevice[];
  readonly semihosting: boolean;
  /** Who handles the program's own SDBBP and single-step exceptions. */
  readonly sdbbp: 'host' | 'guest';
  readonly root: Root | undefined;
  /** The program's name, then its arguments. */
  readonly argv: readonly string[];
}

/** An observer that can stop the machine. Stopping changes nothing: true means stop before it happens. */
export interface Probe {
  breakpoint(pc: number): boolean;
  access(vaddr: number, size: number, write: boolean): boolean;
  /** Asked about traps that firmware has a handler for, and about unhandled ones that are to be `passed`. */
  trap(trap: Trap, passed: boolean): boolean;
  /** While it has one, the machine pauses after each write to the console to ask it. */
  readonly console?: ConsoleProbe | undefined;
}

export interface ConsoleProbe {
  /** Hears of the lines, if any, that the write has finished. True stops after it. */
  printed(lines: readonly string[]): boolean;
  /** Firmware is about to wait for console input. */
  reading(): boolean;
}

/** Why `run` returned. */
export type Outcome =
  /** `waiting` is for input or a pin: running again is pointless until one comes. */
  | { readonly kind: 'ran' | 'waiting' | 'probed' }
  | { readonly kind: 'unhandled'; readonly trap: Trap }
  | { readonly kind: 'exited'; readonly status: number };

/** The machine's own state, besides the chip's. */
interface BoardState {
  /** Interrupt lines asserted from outside. */
  forcedLines: number;
  pass: { readonly name: Trap['name']; readonly at: number } | undefined;
}

/** All of a machine but the contents of its memory, as plain data. */
export interface MachineState {
  readonly core: CoreState;
  readonly board: BoardState;
  readonly clock: ClockState;
  /** By name. */
  readonly devices: Readonly<Record<string, unknown>>;
  readonly files: OpenFile[];
  readonly unfinishedLine: string;
}

const RAN: Outcome = { kind: 'ran' };
const WAITING: Outcome = { kind: 'waiting' };
const PROBED: Outcome = { kind: 'probed' };

/** The room between two exception vectors. */
const VECTOR_SIZE: number = 0x80;
/** `run` returns after this much host work, counted in bytes moved, so that its caller stays responsive. */
const HOST_WORK_PER_RUN: number = 256 * 1024;
const HOST_WORK_PER_CALL: number = 512;

/** Counts of clocks and cycles stay exact while they are under 2^53. See `Clock`. */
const LONGEST_SLEEP_CYCLES: number = 2 ** 46;
const EPOCH_CLOCKS: number = 2 ** 51;
const FULLY_COUNTED_CYCLES: number = 2 ** 52;
const LAST_EXACT_COUNT: number = 2 ** 53 - 2 ** 50;
/** Past `FULLY_COUNTED_CYCLES`, the CPU counts this much of a sleep, by when the bus and the pipeline are still. */
const COUNTED_SLEEP_CYCLES: number = 2 ** 17;
/** The TX3904's chip configuration register, and its bit that has the watchdog reset the chip. */
const CCONR: { readonly vaddr: number; readonly watchdogResets: number } = {
  vaddr: 0xffffe000,
  watchdogResets: 1 << 27,
};

/** A chip on a board. The same image and the same inputs always give the same run. */
export class Machine {
  readonly core: Core;
  readonly space: AddressSpace;
  readonly board: Board;
  readonly terminal: Terminal;
  readonly argv: readonly string[];
  state: BoardState = { forcedLines: 0, pass: undefined };
  readonly clock: Clock;
  readonly peripherals: Peripherals;
  readonly storms: StormDetector;
  readonly lines: ConsoleLines = new ConsoleLines();
  /** `run` returns once the clock has reached this time. */
  alarm: number = Number.POSITIVE_INFINITY;
  /** What it has been given to run, oldest first. A reset loads them again. */
  programs: readonly Program[] = [];
  probe: Probe | undefined;
  /** Set while the run is recorded. */
  journal: Journal | undefined;
  /** Hears of each fetch or load that gets a stale value from a cache. */
  onStale: ((trap: Trap) => void) | undefined;
  /** The words that the external master last moved. */
  lastTransfer: readonly number[] = [];
  private readonly semihosting: Semihosting | undefined;
  private outcome: Outcome = RAN;
  private hostWork: number = 0;
  private hasPrinted: boolean = false;

  constructor(readonly options: MachineOptions) {
    this.board = options.board;
    this.terminal = options.terminal;
    this.argv = options.argv;
    this.peripherals = new Peripherals(this);
    this.core = new Core({
      bigEndian: options.endian === 'big',
      regions: options.board.regions,
      engine: options.engine,
      translateAfter: options.translateAfter,
      timing: options.timing,
      counting: options.counting,
      halfSpeedBus: options.board.halfSpeedBus,
      bus: this.peripherals,
      supervisor: {
        intercept: (pc) => this.intercept(pc),
        access: (vaddr, size, write) => this.stopsAtAccess(vaddr, size, write),
        trap: (trap) => this.trap(trap),
      },
    });
    this.clock = new Clock(this.core.cpu);
    this.storms = new StormDetector(this.core, this.peripherals);
    this.space = new AddressSpace(this.core);
    this.semihosting = options.semihosting ? new Semihosting(this, options.root) : undefined;
    this.setBreakpoints([]);
  }

  /** Fills memory with what the board holds at power-on. */
  *loadContents(): Steps {
    for (const { address, bytes } of this.board.contents) {
      for (const [offset, piece] of piecesOf(bytes)) {
        this.space.write(address + offset, piece);
        yield 'busy';
      }
    }
  }

  get instructions(): number {
    return this.core.cpu.instructions;
  }

  get atMonitorCall(): boolean {
    return this.semihosting?.serviceAt(this.core.cpu.pc) !== undefined;
  }

  /** True in the middle of a large read or write for firmware, where the machine should not be left standing. */
  get inLongCall(): boolean {
    return this.semihosting?.calls.longCall !== undefined;
  }

  /** The size of the RAM at physical address 0, where a board monitor would put the heap and the stack. */
  get lowRamSize(): number {
    return this.core.memory.windowAt(KSEG0)?.size ?? 0;
  }

  /** Runs at most `count` instructions. It may return sooner, and never takes more than a few milliseconds. */
  run(count: number): Outcome {
    this.outcome = RAN;
    this.hostWork = 0;
    const { core } = this;
    const longCall = this.semihosting?.calls.longCall;
    if (longCall && !longCall.result) {
      longCall.step();
      return RAN;
    }
    const horizon = this.journal?.horizon;
    if (!horizon && !longCall) this.peripherals.collectInput();
    const event = this.clock.cyclesAt(this.peripherals.nextEvent);
    const due = Math.min(event, this.clock.cyclesAt(this.alarm));
    if (core.cpu.asleep) {
      const until = Math.min(event, core.timing?.bus.nextWriteEnd ?? event);
      if (until === Number.POSITIVE_INFINITY && !horizon) return WAITING;
      this.sleep(
        Math.min(until, due) - core.cpu.cycles,
        (horizon?.cycles ?? Number.POSITIVE_INFINITY) - core.cpu.cycles,
      );
    } else core.runSlice(horizon ? Math.min(count, horizon.instructions - this.instructions) : count, due);
    if (this.semihosting?.calls.longCall?.result) this.semihosting.calls.longCall = undefined;
    this.settle();
    this.keepCountsExact();
    if (horizon) this.replayInputs();
    if (this.reportLines() && this.outcome === RAN) this.outcome = PROBED;
    return this.outcome;
  }

  /** The door for whatever is done to the machine from outside. */
  input(input: Input): void {
    while (this.inLongCall) this.run(1);
    this.journal?.record(input);
    applyInput(this, input);
    this.settle();
  }

  /**
   * The door for whatever the firmware asks of the host. No answer makes the machine wait and ask again.
   * `usual` is the answer that a polling loop gets millions of times.
   */
  ask(question: () => HostResult | undefined, usual?: HostResult): HostResult | undefined {
    const answer = this.journal ? this.journal.answer(question, usual) : question();
    if (!answer) this.outcome = WAITING;
    return answer;
  }

  /** A null terminal is a port that goes nowhere. */
  print(bytes: Uint8Array, terminal: Terminal | null = this.terminal): void {
    if (this.journal?.isNewPrint() ?? true) terminal?.print(bytes);
    this.charge(bytes.length);
    if (terminal !== this.terminal) return;
    const watched = this.probe?.console !== undefined;
    this.lines.add(bytes, watched);
    this.hasPrinted ||= watched;
    if (watched) this.core.endRun();
  }

  /** For the end of a run, whose last output may still be in the write buffer. */
  drainOutput(): void {
    this.core.timing?.bus.drain();
    this.reportLines();
  }

  stopsBeforeInput(): boolean {
    if (!this.probe?.console?.reading()) return false;
    this.outcome = PROBED;
    return true;
  }

  terminalOf({ name, to }: Pick<DeviceSpec, 'name' | 'to'>): Terminal | null {
    return this.options.ports?.get(name) ?? (to === 'console' ? this.terminal : null);
  }

  /** Whether some reader of the firmware's output is behind. */
  get congested(): boolean {
    for (const port of this.options.ports?.values() ?? []) if (port.sink.congested) return true;
    return this.terminal.sink.congested || this.terminal.copy?.congested === true;
  }

  /** Accounts for a host call that moved `bytes`. */
  charge(bytes: number): void {
    this.hostWork += bytes + HOST_WORK_PER_CALL;
    if (this.hostWork > HOST_WORK_PER_RUN) this.core.endRun();
  }

  /** Ends the program, with the PC still on the instruction that asked for it. */
  exit(status: number): undefined {
    this.outcome = { kind: 'exited', status };
    // The last of its output may still be in the write buffer.
    this.core.timing?.bus.drain();
    this.core.endRun();
  }

  /** The addresses at which the probe is asked about a breakpoint. */
  setBreakpoints(addresses: readonly number[], conditions: Map<number, CompiledCondition> = new Map()): void {
    const calls = this.semihosting?.entryPoints ?? [];
    for (const pc of calls) conditions.delete(pc | 0);
    this.core.intercepts.replace([...addresses, ...calls], conditions);
  }

  stopsAtAccess(vaddr: number, size: number, write: boolean): boolean {
    if (!this.probe?.access(vaddr, size, write)) return false;
    this.outcome = PROBED;
    return true;
  }

  /** Whether this range holds anything but a repeated byte: zeros, erased flash or the board's fill. */
  holdsCode(vaddr: number, size: number = VECTOR_SIZE): boolean {
    const { memory } = this.core;
    const first = memory.indexOf(vaddr);
    if (!memory.usedPages.has(Math.floor(first / Page.Words))) return false;
    for (let index = first; index < first + size / 4; index++)
      if (memory.words[index] !== Math.imul(memory.words[index] & 0xff, 0x01010101)) return true;
    return false;
  }

  hasHandler(trap: Trap): boolean {
    if (trap.name === 'BlankRom') return false;
    if ((trap.name === 'DBp' || trap.name === 'DSS') && this.options.sdbbp === 'host') return false;
    return this.holdsCode(vectorOf(this.core.cpu, trap));
  }

  /** RESET* for the chip and the board. Memory keeps its contents. */
  reset(): void {
    this.core.reset();
    this.state.forcedLines = 0;
    this.state.pass = undefined;
    this.peripherals.reset();
    if (this.semihosting) this.semihosting.calls.files = [];
  }

  save(): MachineState {
    const devices = Object.fromEntries(this.peripherals.all.map(({ spec, device }) => [spec.name, device.state]));
    const files = this.semihosting?.calls.files ?? [];
    return {
      core: this.core.save(),
      clock: this.clock.state,
      unfinishedLine: this.lines.unfinished,
      ...structuredClone({ board: this.state, devices, files }),
    };
  }

  restore({ core, clock, unfinishedLine, ...rest }: MachineState): void {
    const { board, devices, files } = structuredClone(rest);
    this.core.restore(core);
    this.clock.state = clock;
    this.lines.unfinished = unfinishedLine;
    this.state = board;
    for (const { spec, device } of this.peripherals.all) device.state = devices[spec.name];
    if (this.semihosting) Object.assign(this.semihosting.calls, { files, longCall: undefined });
    this.settle();
    this.replayInputs();
  }

  /** Closes the host files that firmware left open. */
  close(): void {
    this.semihosting?.files.closeAll();
  }

  /** Brings the board up to the core's time. The result does not depend on how often this is done. */
  private settle(): void {
    this.clock.followConfig();
    this.peripherals.update();
    if (this.peripherals.takeWatchdogExpiry()) {
      if ((this.core.peekBus(CCONR.vaddr, -1) ?? 0) & CCONR.watchdogResets) this.reset();
      else this.core.cpu.nmiLatched = true;
      this.settle();
    }
    this.core.cpu.wakeIfSignalled();
  }

  /** Lets up to `cycles` pass, with the CPU's own count going up by `mostCounted` at most. */
  private sleep(cycles: number, mostCounted: number): void {
    const { core } = this;
    const length = Math.min(cycles, LONGEST_SLEEP_CYCLES);
    const counted = core.cpu.cycles < FULLY_COUNTED_CYCLES ? length : Math.min(length, COUNTED_SLEEP_CYCLES);
    core.sleep(Math.min(counted, mostCounted));
    if (length > counted && counted <= mostCounted) this.clock.skip(length - counted);
  }

  private keepCountsExact(): void {
    const { clock, peripherals } = this;
    const { now } = clock;
    if (now >= EPOCH_CLOCKS && !peripherals.boundToEpoch) {
      peripherals.moveEpoch(now);
      clock.moveEpoch();
    } else if (now > LAST_EXACT_COUNT) {
      throw new UserError(
        `The board has run for ${now} clocks, and the device "${peripherals.boundToEpoch}" cannot be given a later time exactly. Start a fresh machine.`,
      );
    }
    if (this.core.cpu.cycles > LAST_EXACT_COUNT) {
      throw new UserError(
        `The machine has run ${this.instructions} instructions, and cannot count more cycles exactly. Start a fresh one.`,
      );
    }
  }

  /** True if the probe wants to stop. */
  private reportLines(): boolean {
    if (!this.hasPrinted) return false;
    this.hasPrinted = false;
    const lines = this.lines.take();
    return this.probe?.console?.printed(lines) ?? false;
  }

  private replayInputs(): void {
    for (let input = this.journal?.takeDue(); input; input = this.journal?.takeDue()) {
      applyInput(this, input);
      this.settle();
    }
  }

  private intercept(pc: number): 'proceed' | 'stop' | 'served' {
    if (this.inLongCall || !this.probe?.breakpoint(pc)) return this.semihosting?.enter(pc) ?? 'proceed';
    this.outcome = PROBED;
    return 'stop';
  }

  private trap(trap: Trap): 'take' | 'stop' | 'ignore' {
    if (trap.name === 'Stale') return this.stale(trap);
    const served = this.semihosting?.trap(trap);
    if (served) return served;
    const { pass } = this.state;
    const passed = pass?.at === this.instructions && pass.name === trap.name;
    if (!passed && !this.hasHandler(trap)) this.outcome = { kind: 'unhandled', trap };
    else if (this.probe?.trap(trap, passed)) this.outcome = PROBED;
    else return passed ? 'ignore' : this.take(trap);
    return 'stop';
  }

  private take({ name }: Trap): 'take' {
    if (name === 'Int') {
      this.storms.interrupt();
      this.peripherals.takeInterrupt();
    }
    return 'take';
  }

  private stale(trap: Trap): 'take' | 'stop' {
    this.onStale?.(trap);
    if (!this.probe?.trap(trap, false)) return 'take';
    this.outcome = PROBED;
    return 'stop';
  }
}
