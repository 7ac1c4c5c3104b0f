import type { Span } from '../../chip/segments.js';
import { UserError } from '../../common/user-error.js';
import type { ImageSymbol } from '../../program/image.js';
import type { CpuView } from '../cpu-view.js';
import { REGISTERS } from '../registers.js';
import { type Bytecode, BytecodeError, UnreadableMemory } from './bytecode.js';
import { CallChain } from './call-chain.js';
import type { Evaluator } from './evaluator.js';
import { TraceBuffer } from './trace-buffer.js';
import { Frame, FrameTooLarge, FrameWriter } from './trace-frame.js';
import type { Variables } from './variables.js';

export type TraceAction =
  | { readonly kind: 'registers' }
  /** With a `base` register, `offset` counts from its value. */
  | { readonly kind: 'memory'; readonly base?: number; readonly offset: number; readonly size: number }
  | { readonly kind: 'expression'; readonly code: Bytecode };

/** One location of a tracepoint. */
export interface Tracepoint {
  readonly number: number;
  readonly vaddr: number;
  enabled: boolean;
  readonly steps: number;
  /** Tracing stops after this many hits, unless it is 0. */
  readonly passCount: number;
  readonly condition: Bytecode | undefined;
  readonly actions: TraceAction[];
  readonly stepActions: TraceAction[];
  /** The packets that defined it, which a client can upload again. */
  readonly definition: string[];
  hits: number;
  bytes: number;
}

export type TraceStatus =
  | { readonly kind: 'new' | 'running' | 'stopped' | 'full' }
  | { readonly kind: 'passed'; readonly tracepoint: number }
  | { readonly kind: 'failed'; readonly tracepoint: number; readonly problem: string };

/** GDB for MIPS aborts on a saved frame without registers, so a buffer of this size or more always gets them. */
const ROOMY_BUFFER_BYTES: number = 64 << 10;
const MAX_DEFINITION_BYTES: number = 1 << 20;
/** A tracepoint in a tight loop starts a new series of steps before the last is over. */
const MAX_SERIES: number = 1000;

/** A trace experiment: its tracepoints, and the frames that they collect while the program runs on. */
export class Tracer {
  tracepoints: Tracepoint[] = [];
  buffer: TraceBuffer = new TraceBuffer();
  status: TraceStatus = { kind: 'new' };
  circular: boolean = false;
  /** Memory that never changes, and so can be read in any frame. */
  constants: readonly Pick<Span, 'vaddr' | 'size'>[] = [];
  /** What the user has said about the experiment. */
  readonly notes: Map<string, string> = new Map();
  /** By the host's clock, in milliseconds. */
  startedAt: number = 0;
  stoppedAt: number = 0;
  /** The frame that the client looks at in place of the machine. */
  selected: { readonly number: number; readonly frame: Frame } | undefined;
  private active: Map<number, Tracepoint[]> = new Map();
  private series: { readonly tracepoint: Tracepoint; left: number }[] = [];
  private callChain: CallChain;
  private definitionBytes: number = 0;

  /** `addressesChanged` is called whenever `addresses` may have changed. */
  constructor(
    private readonly view: CpuView,
    private readonly symbols: readonly ImageSymbol[],
    private readonly evaluator: Evaluator,
    readonly variables: Variables,
    private readonly addressesChanged: () => void,
  ) {
    this.callChain = new CallChain(view.cpu, view.machine.space, symbols);
  }

  /** True while `afterStep` must hear of every instruction. */
  get stepping(): boolean {
    return this.series.length > 0;
  }

  get addresses(): number[] {
    return [...this.active.keys()];
  }

  /** Forgets the tracepoints, the variables and the frames. */
  clear(): void {
    this.stop({ kind: 'new' });
    this.status = { kind: 'new' };
    this.tracepoints = [];
    this.variables.clear();
    this.definitionBytes = this.startedAt = this.stoppedAt = 0;
    this.resize(this.buffer.capacity);
  }

  /** Also empties the buffer. */
  resize(capacity: number): void {
    this.buffer = new TraceBuffer(capacity);
    this.selected = undefined;
  }

  /** Counts a piece of a definition against the limit, and keeps it. */
  describe(tracepoint: Tracepoint, text: string): void {
    this.definitionBytes += text.length;
    if (this.definitionBytes > MAX_DEFINITION_BYTES) {
      throw new UserError('The tracepoints and their actions take more than 1 MB. Delete some.');
    }
    tracepoint.definition.push(text);
  }

  /** Call this after adding, enabling or disabling a tracepoint. */
  refresh(): void {
    this.active = new Map();
    for (const each of this.status.kind === 'running' ? this.tracepoints : []) {
      if (each.enabled && !this.active.get(each.vaddr | 0)?.push(each)) this.active.set(each.vaddr | 0, [each]);
    }
    this.addressesChanged();
  }

  start(): void {
    this.resize(this.buffer.capacity);
    this.variables.restart();
    this.callChain = new CallChain(this.view.cpu, this.view.machine.space, this.symbols);
    for (const each of this.tracepoints) each.hits = each.bytes = 0;
    this.status = { kind: 'running' };
    this.startedAt = Date.now();
    this.stoppedAt = 0;
    this.refresh();
  }

  stop(status: TraceStatus): void {
    if (this.status.kind !== 'running') return;
    this.status = status;
    this.stoppedAt = Date.now();
    this.abandonSteps();
    this.refresh();
  }

  abandonSteps(): void {
    this.series = [];
  }

  /** Any number that is not a frame's goes back to the machine. */
  select(number: number): void {
    const { buffer } = this;
    const exists = number >= 0 && number < buffer.length;
    const frame = exists && new Frame(buffer.pcOf(number), buffer.bytesOf(number), this.view.cpu.bigEndian);
    this.selected = frame ? { number, frame } : undefined;
  }

  /** The program is about to execute the instruction at `pc`. */
  reach(pc: number): void {
    if (this.active.size === 0) return;
    for (const tracepoint of this.active.get(pc) ?? []) this.attempt(tracepoint, () => this.hit(tracepoint));
  }

  /** A branch and its slot are one step. */
  afterStep(): void {
    if (this.view.cpu.inDelaySlot) return;
    for (const each of this.series) {
      const { tracepoint } = each;
      this.attempt(tracepoint, () => this.collect(tracepoint, tracepoint.stepActions));
      if (--each.left === 0) this.checkPassCount(tracepoint);
    }
    this.series = this.series.filter(({ left }) => left > 0);
  }

  private hit(tracepoint: Tracepoint): void {
    const { condition, steps } = tracepoint;
    if (condition && !this.evaluator.holds(condition)) return;
    tracepoint.hits++;
    this.collect(tracepoint, tracepoint.actions);
    if (steps === 0) this.checkPassCount(tracepoint);
    else if (this.status.kind === 'running' && this.series.length < MAX_SERIES) {
      this.series.push({ tracepoint, left: steps });
      this.view.machine.core.endRun();
    }
  }

  private checkPassCount({ number, hits, passCount }: Tracepoint): void {
    if (passCount > 0 && hits >= passCount) this.stop({ kind: 'passed', tracepoint: number });
  }

  private attempt({ number }: Tracepoint, work: () => void): void {
    try {
      if (this.status.kind === 'running') work();
    } catch (error) {
      if (error instanceof FrameTooLarge) this.stop({ kind: 'full' });
      else if (!(error instanceof BytecodeError)) throw error;
      else this.stop({ kind: 'failed', tracepoint: number, problem: `an expression ${error.message}` });
    }
  }

  private collect(tracepoint: Tracepoint, actions: readonly TraceAction[]): void {
    const { view, buffer } = this;
    const writer = new FrameWriter(view, this.variables, buffer.capacity);
    if (buffer.capacity >= ROOMY_BUFFER_BYTES) writer.registers();
    for (const action of actions) this.perform(action, writer);
    if (writer.hasRegisters) for (const vaddr of this.callChain.savedWords()) writer.memory(vaddr, 4);
    const frame = writer.finish(tracepoint.number);
    view.machine.charge(frame.length);
    if (buffer.add(frame, view.cpu.pc, tracepoint.number, this.circular)) tracepoint.bytes += frame.length;
    else this.stop({ kind: 'full' });
  }

  private perform(action: TraceAction, writer: FrameWriter): void {
    const { view } = this;
    if (action.kind === 'registers') writer.registers();
    else if (action.kind === 'memory') {
      const base = action.base === undefined ? 0 : REGISTERS[action.base].read(view);
      writer.memory((base + action.offset) >>> 0, action.size);
    } else {
      try {
        this.evaluator.run(action.code, writer);
      } catch (error) {
        // A null pointer at one hit is a finding, and no reason to end the experiment.
        if (!(error instanceof UnreadableMemory)) throw error;
      }
    }
  }
}
