import type { Core, CoreState } from '../chip/core.js';
import type { CompiledCondition } from '../chip/intercepts.js';
import { type SimulationOptions, Tmpr3901 } from '../chip/tmpr3901.js';
import { piecesOf, type Steps } from '../common/steps.js';
import type { Endian, Program } from '../program/image.js';
import { AddressSpace } from './address-space.js';
import type { Board } from './board/board.js';
import { Clock, type ClockState } from './board/clock.js';
import { IgnoredFlashCommands } from './board/flash-commands.js';
import { keepCountsExact, sleep } from './board/long-time.js';
import { type ExtraDevice, Peripherals } from './board/peripherals.js';
import { UnmappedAccesses } from './board/unmapped.js';
import type { Terminal } from './console.js';
import { applyInput, type BoardState, type Input, type InputTarget } from './inputs.js';
import { StormDetector } from './interrupt-storm.js';
import type { Journal } from './journal.js';
import { type Outcome, PROBED, RAN, WAITING } from './outcome.js';
import { Output, type OutputHost } from './output.js';
import type { Probe } from './probe.js';
import type { Root } from './root.js';
import type { HostResult } from './semihosting/errno.js';
import type { SemihostingHost } from './semihosting/host.js';
import type { OpenFile } from './semihosting/host-files.js';
import { Semihosting } from './semihosting/semihosting.js';
import { MachineSupervisor, type Supervised } from './supervisor.js';

export interface MachineOptions extends SimulationOptions {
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

/** Hears of what the board does besides running instructions. */
export interface MachineListener {
  printed(bytes: Uint8Array): void;
  /** One of these two comes before each stretch of the run. */
  sleeping(): void;
  running(): void;
}

/** `run` returns after this much host work, counted in bytes moved, so that its caller stays responsive. */
const HOST_WORK_PER_RUN: number = 256 * 1024;
const HOST_WORK_PER_CALL: number = 512;

/** The TX3904's chip configuration register, and its bit that has the watchdog reset the chip. */
const CCONR: { readonly vaddr: number; readonly watchdogResets: number } = {
  vaddr: 0xffffe000,
  watchdogResets: 1 << 27,
};

/**
 * A chip on a board. It assembles the parts, and hands each only the narrow interface that it declares.
 *
 * The same image and the same inputs always give the same run. For that to hold, all that comes from outside goes
 * through `input` or `ask`, where the journal can record it, and nothing here looks at the wall clock.
 */
export class Machine implements InputTarget, OutputHost, SemihostingHost, Supervised {
  readonly core: Core;
  readonly space: AddressSpace;
  readonly board: Board;
  readonly terminal: Terminal;
  readonly argv: readonly string[];
  state: BoardState = { forcedLines: 0, pass: undefined };
  readonly clock: Clock;
  readonly peripherals: Peripherals;
  readonly storms: StormDetector;
  readonly output: Output;
  readonly supervisor: MachineSupervisor;
  readonly semihosting: Semihosting | undefined;
  readonly unmapped: UnmappedAccesses = new UnmappedAccesses();
  readonly flashCommands: IgnoredFlashCommands;
  /** `run` returns once the clock has reached this time. */
  alarm: number = Number.POSITIVE_INFINITY;
  /** Or this one, which belongs to whoever sets the pace. */
  paceLimit: number = Number.POSITIVE_INFINITY;
  /** What it has been given to run, oldest first. A reset loads them again. */
  programs: readonly Program[] = [];
  probe: Probe | undefined;
  listener: MachineListener | undefined;
  /** Set while the run is recorded. */
  journal: Journal | undefined;
  /** The words that the external master last moved. */
  lastTransfer: readonly number[] = [];
  /** How often a saved state has been put back. */
  restores: number = 0;
  /** Of the run in progress. */
  outcome: Outcome = RAN;
  private readonly chip: Tmpr3901;
  private hostWork: number = 0;
  /** The run in progress takes its inputs from the journal. */
  private replaysSlice: boolean = false;

  constructor(readonly options: MachineOptions) {
    this.board = options.board;
    this.terminal = options.terminal;
    this.argv = options.argv;
    this.flashCommands = new IgnoredFlashCommands(options.board);
    this.output = new Output(this, options.terminal, options.ports);
    this.supervisor = new MachineSupervisor(this, options.sdbbp);
    const bigEndian = options.endian === 'big';
    this.peripherals = new Peripherals(options.board, bigEndian, options.extras ?? [], {
      now: () => this.clock.now,
      drivePins: (lines, shown) => this.drivePins(lines, shown),
      eventAdvanced: (time) => this.core.setCycleLimit(Math.min(this.core.cycleLimit, this.clock.cyclesAt(time))),
      print: (bytes, port) => this.output.print(bytes, this.output.terminalOf(port)),
      exit: (status) => this.exit(status),
      terminalOf: (port) => this.output.terminalOf(port),
      deliver: (port, bytes) => this.input({ kind: 'serial', port, bytes }),
      memory: () => this.core.memory,
    });
    this.chip = new Tmpr3901({
      bigEndian,
      regions: options.board.regions,
      engine: options.engine,
      translateAfter: options.translateAfter,
      timing: options.timing,
      counting: options.counting,
      halfSpeedBus: options.board.halfSpeedBus,
      bus: this.peripherals,
      supervisor: this.supervisor,
    });
    this.core = this.chip.core;
    this.clock = new Clock(this.core.cpu);
    this.storms = new StormDetector(this.core, this.peripherals);
    this.space = new AddressSpace(this.core);
    this.semihosting = options.semihosting ? new Semihosting(this, options.board.monitor, options.root) : undefined;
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
    this.replaysSlice = horizon !== undefined;
    if (!horizon && !longCall) this.peripherals.collectInput();
    const event = this.clock.cyclesAt(this.peripherals.nextEvent);
    const due = Math.min(event, this.clock.cyclesAt(this.returnsAt));
    if (core.cpu.asleep) {
      this.listener?.sleeping();
      const until = Math.min(event, core.timing?.bus.nextWriteEnd ?? event);
      if (until === Number.POSITIVE_INFINITY && !horizon) return WAITING;
      sleep(
        core,
        this.clock,
        Math.min(until, due) - core.cpu.cycles,
        (horizon?.cycles ?? Number.POSITIVE_INFINITY) - core.cpu.cycles,
      );
    } else {
      this.listener?.running();
      this.chip.runSlice(horizon ? Math.min(count, horizon.instructions - this.instructions) : count, due);
    }
    if (this.semihosting?.calls.longCall?.result) this.semihosting.calls.longCall = undefined;
    this.settle();
    keepCountsExact(core, this.clock, this.peripherals);
    if (horizon) this.replayInputs();
    if (this.output.reportLines() && this.outcome === RAN) this.outcome = PROBED;
    return this.outcome;
  }

  /** The one way in for whatever is done to the machine from outside. */
  input(input: Input): void {
    while (this.inLongCall) this.run(1);
    this.journal?.record(input);
    applyInput(this, input);
    this.settle();
  }

  /**
   * The one way out for whatever the firmware asks of the host. No answer makes the machine wait and ask again.
   * `usual` is the answer that a polling loop gets millions of times.
   */
  ask(question: () => HostResult | undefined, usual?: HostResult): HostResult | undefined {
    const answer = this.journal ? this.journal.answer(question, usual) : question();
    if (!answer) this.outcome = WAITING;
    return answer;
  }

  /** For the end of a run, whose last output may still be in the write buffer. */
  drainOutput(): void {
    this.core.timing?.bus.drain();
    this.output.reportLines();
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
      unfinishedLine: this.output.lines.unfinished,
      ...structuredClone({ board: this.state, devices, files }),
    };
  }

  restore({ core, clock, unfinishedLine, ...rest }: MachineState): void {
    const { board, devices, files } = structuredClone(rest);
    this.restores++;
    this.core.restore(core);
    this.clock.state = clock;
    this.output.lines.unfinished = unfinishedLine;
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

  /** Does between two instructions what would be done between two runs, unless the caller of `run` has to look. */
  passEvent(): number | undefined {
    const { clock, peripherals } = this;
    const { now } = clock;
    if (this.outcome !== RAN || now >= this.returnsAt) return undefined;
    clock.followConfig();
    peripherals.passEvents(now);
    // An event that is still due is a watchdog's expiry.
    if (peripherals.nextEvent <= now) this.settle();
    else this.core.cpu.wakeIfSignalled();
    if (!this.replaysSlice) peripherals.collectInput();
    return clock.cyclesAt(Math.min(peripherals.nextEvent, this.returnsAt));
  }

  /** Brings the board up to the core's time. The result does not depend on how often this is done. */
  private settle(): void {
    this.clock.followConfig();
    this.peripherals.update();
    if (this.peripherals.takeWatchdogExpiry()) {
      if ((this.core.decoder.peekWord(CCONR.vaddr, -1) ?? 0) & CCONR.watchdogResets) this.reset();
      else this.core.cpu.nmiLatched = true;
      this.settle();
    }
    this.core.cpu.wakeIfSignalled();
  }

  private get returnsAt(): number {
    return Math.min(this.alarm, this.paceLimit);
  }

  private drivePins(lines: number, shown: number): void {
    const { forcedLines } = this.state;
    this.core.cpu.setInterruptLines(forcedLines | lines, forcedLines | shown);
    this.storms.pinsDriven();
  }

  private replayInputs(): void {
    for (let input = this.journal?.takeDue(); input; input = this.journal?.takeDue()) {
      applyInput(this, input);
      this.settle();
    }
  }
}
