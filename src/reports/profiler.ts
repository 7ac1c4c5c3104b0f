import type { Core } from '../chip/core.js';
import type { Cpu } from '../chip/cpu.js';
import type { Trap } from '../chip/exceptions.js';
import { Reg } from '../chip/opcodes.js';
import type { Observer } from '../chip/ports.js';
import type { Tasks } from '../debug/tasks/task.js';
import { type Frame, type ProfiledTask, SuspendedStacks, unwind, Waiting } from './call-stacks.js';
import { CallTree, type TreeNode } from './call-tree.js';
import type { CodeNames, CodeRange } from './code-names.js';
import { TaskNames } from './task-names.js';
import { changesStack, endsHandler, Transfer, transferOf } from './transfers.js';

export type SwitchListener = (task: ProfiledTask, exception: string | undefined) => void;

/** Deeper calls count as the function that made them, and so do those past what a viewer can draw. */
const DEEPEST_STACK: number = 1000;
/** Firmware that calls and never returns must not use up memory. */
const MOST_FRAMES: number = 1_000_000;
const LARGEST_FRAME_BYTES: number = 64 * 1024;
const NO_RETURN: number = 1;
/** A stack pointer that has moved less than this since the last jump is on the same stack. */
const SMALLEST_STACK_BYTES: number = 128;

/**
 * Gives every cycle to the call stack that took it, by following calls and returns. A handler is a call that has a root
 * of its own in the tree. A return that does not have the stack pointer of its call is a `longjmp` or a task switch: it
 * goes on with whichever call stack has that stack pointer, and starts a task if none has.
 */
export class Profiler implements Observer {
  readonly tree: CallTree = new CallTree();
  private readonly cpu: Cpu;
  private top: Frame;
  private readonly tasks: TaskNames;
  private readonly suspended: SuspendedStacks = new SuspendedStacks();
  /** By the instruction count of the exception, which is how the core names the one that an RFE returns from. */
  private readonly interrupted: Waiting<Frame> = new Waiting();
  private listener: SwitchListener | undefined;
  /** The stack pointer after the last jump. */
  private sp: number;
  /** The branch whose slot comes next, and where it would return to. */
  private transfer: Transfer = Transfer.None;
  private returnPc: number = 0;
  private leavesHandler: boolean = false;
  /** The function at the PC. */
  private current: CodeRange;
  private cycles: number;
  private slept: number;

  constructor(
    private readonly core: Core,
    private readonly names: CodeNames,
    kernel: Tasks | undefined,
  ) {
    this.cpu = core.cpu;
    this.current = names.at(core.cpu.pc);
    ({ cycles: this.cycles, slept: this.slept } = core.cpu);
    this.sp = core.cpu.regs[Reg.sp] >>> 0;
    this.tasks = new TaskNames(kernel);
    this.top = this.newTask();
  }

  get stretch(): CodeRange {
    return this.current;
  }

  /** The listener hears at once what has the CPU, and then of each change of task or handler. */
  onSwitch(listener: SwitchListener): void {
    this.listener = listener;
    listener(this.top.task, this.top.exception);
  }

  ran(_pc: number, word: number): void {
    const { cpu } = this;
    this.charge();
    this.leavesHandler ||= endsHandler(word);
    if (cpu.inDelaySlot) {
      this.transfer = transferOf(word);
      this.returnPc = (cpu.branchPc + 8) | 0;
    } else if (this.leavesHandler) this.resume();
    else this.arrive();
  }

  served(): void {
    this.charge();
    this.transfer = Transfer.Return;
    this.arrive();
  }

  entered({ name }: Trap): void {
    const { top, tree } = this;
    this.charge();
    this.interrupted.put(this.core.exceptionAt, top);
    const bottom = this.bottom(tree.child(tree.root, `(exception ${name})`), top.task);
    // A handler that never returns must not keep all those before it.
    const caller = top.exception && this.interrupted.isFull ? undefined : top;
    this.goOn({ ...bottom, caller, exception: name });
    this.transfer = Transfer.None;
    this.leavesHandler = false;
  }

  reset(): void {
    this.charge();
    this.suspended.clear();
    this.interrupted.clear();
    this.transfer = Transfer.None;
    this.leavesHandler = false;
    this.goOn(this.newTask());
  }

  /** Accounts for the cycles since the last instruction. */
  charge(): void {
    const { cycles, slept } = this.cpu;
    if (slept > this.slept) this.tree.child(this.top.node, '(asleep)').cycles += slept - this.slept;
    this.top.node.cycles += cycles - this.cycles - (slept - this.slept);
    this.cycles = cycles;
    this.slept = slept;
  }

  private arrive(): void {
    const { transfer, top } = this;
    const { pc, regs } = this.cpu;
    const sp = regs[Reg.sp] >>> 0;
    this.transfer = Transfer.None;
    // A linking branch that is not taken, or that only reads the PC, is no call.
    if (transfer === Transfer.Call) {
      if (pc !== this.returnPc) this.call(sp);
    } else if (transfer !== Transfer.None) {
      if (pc === top.returnPc && Math.abs(sp - top.sp) < SMALLEST_STACK_BYTES) this.goOn(top.caller ?? top);
      else if (transfer === Transfer.Return) this.land(sp, top.depth > 0 || this.hasChangedStack(sp));
      else if (this.hasChangedStack(sp)) this.land(sp, top.depth > 0);
      else if (top.depth > 0 && this.isInsideAnother()) this.goOn(this.unwindTo(sp) ?? top);
    }
    if (transfer !== Transfer.None) this.sp = sp;
    this.follow();
  }

  private call(sp: number): void {
    const { returnPc, top } = this;
    const { task, exception } = top;
    // Start-up code and handlers set up stacks for themselves. Other code that does so starts a task.
    if (top.depth > 0 && !exception && this.hasChangedStack(sp) && !this.tasks.isRunning(task)) {
      this.suspended.suspend({ ...top, caller: top, sp: this.sp, returnPc: NO_RETURN });
      this.goOn({ ...this.newTask(), caller: top, returnPc });
      return;
    }
    this.locate();
    const node = top.depth < DEEPEST_STACK ? this.tree.child(top.node, this.current.name) : top.node;
    const depth = top.depth + 1;
    if (depth > MOST_FRAMES) this.goOn(this.bottom(this.rootOf(task), task));
    else this.top = { caller: top, node, returnPc, sp, depth, task, exception };
  }

  private hasChangedStack(sp: number): boolean {
    return Math.abs(sp - this.sp) >= SMALLEST_STACK_BYTES && changesStack(this.core, this.returnPc - 8);
  }

  /** A tail call goes to the start of a function, and a `longjmp` into its middle. */
  private isInsideAnother(): boolean {
    this.locate();
    return this.current.name !== this.top.node.name && this.cpu.pc !== this.current.first;
  }

  /** Finds the call stack that a jump has gone to. */
  private land(sp: number, mayBeNew: boolean): void {
    const { top } = this;
    const own = unwind(top, this.cpu.pc, sp);
    const other = own?.task === top.task ? undefined : (this.suspended.resume(this.cpu.pc, sp) ?? own);
    const next = other ?? own ?? this.unwindTo(sp) ?? (mayBeNew ? this.newTask() : top);
    if (next.task !== top.task) {
      // A switch that is not a function of its own has made no call by which to find its stack.
      const inline = top.depth === 0 || this.sp < top.sp;
      this.suspended.suspend(inline ? { ...top, caller: top, sp: this.sp, returnPc: NO_RETURN } : top);
    }
    this.goOn(next);
  }

  /** The same within one task, where no call had just this stack pointer, as after `alloca`. */
  private unwindTo(sp: number): Frame | undefined {
    let frame = this.top;
    if (frame.sp > sp) return Math.abs(sp - this.sp) < SMALLEST_STACK_BYTES ? frame : undefined;
    while (frame.depth > 0 && frame.caller && frame.sp <= sp) frame = frame.caller;
    return frame.sp >= sp && frame.sp - sp < LARGEST_FRAME_BYTES ? frame : undefined;
  }

  private resume(): void {
    const { top, cpu } = this;
    const sp = cpu.regs[Reg.sp] >>> 0;
    this.core.finishDeret();
    const frame = this.interrupted.take(this.core.interrupted.returnedFrom);
    if (frame) this.goOn(frame);
    else if (top.exception) this.goOn(this.suspended.resume(cpu.pc, sp) ?? this.newTask());
    else if (sp !== this.sp) this.land(sp, true);
    this.sp = sp;
    this.transfer = Transfer.None;
    this.leavesHandler = false;
    this.follow();
  }

  private goOn(frame: Frame): void {
    const { task, exception } = this.top;
    this.top = frame;
    if (frame.task !== task || frame.exception !== exception) this.listener?.(frame.task, frame.exception);
  }

  /** Execution that gets into another function without a call, as by a tail call, takes the place of the last. */
  private follow(): void {
    const { top, tree } = this;
    this.locate();
    if (this.current.name === top.node.name || top.depth > DEEPEST_STACK) return;
    this.top = { ...top, node: tree.child(top.node.parent ?? tree.root, this.current.name) };
  }

  private newTask(): Frame {
    this.locate();
    const task = this.tasks.thread() ?? this.tasks.anonymous(this.current.name, this.cpu.regs[Reg.sp]);
    return this.bottom(this.rootOf(task), task);
  }

  /** A task that is named after its first function needs no root above that. */
  private rootOf({ name, thread }: ProfiledTask): TreeNode {
    const { tree } = this;
    return thread === undefined && name === this.current.name ? tree.root : tree.child(tree.root, `(task ${name})`);
  }

  private bottom(parent: TreeNode, task: ProfiledTask): Frame {
    this.locate();
    return {
      caller: undefined,
      node: this.tree.child(parent, this.current.name),
      returnPc: NO_RETURN,
      sp: this.cpu.regs[Reg.sp] >>> 0,
      depth: 0,
      task,
      exception: undefined,
    };
  }

  private locate(): void {
    this.current = this.names.at(this.cpu.pc);
  }
}
