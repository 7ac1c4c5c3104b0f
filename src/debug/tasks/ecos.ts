// eCos.

import { Reg } from '../../chip/opcodes.js';
import type { Member } from '../../program/dwarf/types.js';
import type { Image } from '../../program/image.js';
import { CorruptError } from './kernel-memory.js';
import {
  checkedStack,
  codeSpan,
  isInOrCalledBy,
  isInStack,
  type KernelProgram,
  type KernelReader,
  required,
  requiredMember,
  requireRoom,
  Saved,
  type Span,
  spanBetween,
  type TaskRecord,
} from './kernel-reader.js';

/** Two static members, as any GCC spells them: `_ZN10Cyg_Thread11thread_listE`, or `_10Cyg_Thread.thread_list`. */
const CURRENT_THREAD: RegExp = /Cyg_Scheduler_Base(14|[.$]|::)current_threadE?$/;
const THREAD_LIST: RegExp = /Cyg_Thread(11|[.$]|::)thread_listE?$/;

const enum State {
  Sleeping = 1 | 2,
  Suspended = 4,
  Creating = 8,
  Exited = 16,
}

/** A switch keeps only these. The rest of its frame is whatever the stack held. */
const SAVED_REGISTERS: readonly number[] = [16, 17, 18, 19, 20, 21, 22, 23, Saved.sp, Saved.fp, Saved.ra];
/** Below the top of the interrupt stack: where the handler keeps the task's stack pointer, and the DSRs' caller does. */
const ISR_LINK: number = 8;
const DSR_LINK: number = 16;
const DSR_FRAME: number = 32;

export function isEcos({ symbols }: Image): boolean {
  return symbols.some(({ name }) => CURRENT_THREAD.test(name));
}

/** The members of `Cyg_Thread`, and of `HAL_SavedRegisters`, that are read. */
interface Layout {
  readonly id: Member;
  readonly name: Member | undefined;
  readonly state: Member;
  readonly sleepReason: Member | undefined;
  readonly priority: Member | undefined;
  readonly stackBase: Member;
  readonly stackSize: Member;
  readonly stackPointer: Member;
  readonly next: Member;
  readonly registers: Member;
  readonly status: Member;
  readonly pc: Member;
}

function layoutOf({ declarations }: KernelProgram): Layout {
  const thread = required(declarations.type('Cyg_Thread'), 'type Cyg_Thread');
  const frame = required(declarations.type('HAL_SavedRegisters'), 'type HAL_SavedRegisters');
  return {
    id: requiredMember(thread, 'unique_id'),
    name: thread.member('name'),
    state: requiredMember(thread, 'state'),
    sleepReason: thread.member('sleep_reason'),
    priority: thread.member('priority'),
    stackBase: requiredMember(thread, 'stack_base'),
    stackSize: requiredMember(thread, 'stack_size'),
    stackPointer: requiredMember(thread, 'stack_ptr'),
    next: requiredMember(thread, 'list_next'),
    registers: requiredMember(frame, 'd'),
    status: requiredMember(frame, 'sr'),
    pc: requiredMember(frame, 'pc'),
  };
}

export class EcosReader implements KernelReader {
  private readonly layout: Layout;
  private readonly currentThread: number;
  private readonly threadList: number;
  private readonly delayReason: number | undefined;
  private readonly startCode: readonly (Span | undefined)[];
  private readonly dsrCaller: Span | undefined;
  /** Start-up code, ISRs and DSRs share it. */
  private readonly interruptStack: Span | undefined;

  constructor(private readonly program: KernelProgram) {
    const { image } = program;
    const find = (pattern: RegExp): number | undefined => image.symbols.find(({ name }) => pattern.test(name))?.address;
    this.currentThread = required(find(CURRENT_THREAD), 'symbol Cyg_Scheduler_Base::current_thread');
    this.threadList = required(
      find(THREAD_LIST),
      'symbol Cyg_Thread::thread_list, which the option CYGVAR_KERNEL_THREADS_LIST adds',
    );
    this.layout = layoutOf(program);
    this.delayReason = this.layout.sleepReason?.type.enumerators.get('DELAY');
    this.startCode = [codeSpan(image, 'reset_vector'), codeSpan(image, '_start')];
    this.dsrCaller = codeSpan(image, 'hal_interrupt_stack_call_pending_DSRs');
    this.interruptStack = spanBetween(image, 'cyg_interrupt_stack_base', 'cyg_interrupt_stack');
  }

  current(): TaskRecord | undefined {
    const thread = this.program.memory.word(this.currentThread);
    return thread === 0 ? undefined : this.read(thread);
  }

  list(): TaskRecord[] {
    const { memory } = this.program;
    const first = memory.word(this.threadList);
    const threads = new Set<number>();
    let thread = first;
    for (; !threads.has(thread); thread = memory.member(thread, this.layout.next)) {
      if (thread === 0) throw new CorruptError('its ring of threads is broken');
      requireRoom({ length: threads.add(thread).size });
    }
    // A thread is unlinked before `thread_list` moves off it, so the walk may start just outside the ring.
    if (thread !== first && thread !== memory.member(first, this.layout.next)) {
      throw new CorruptError('its ring of threads does not lead back to the first');
    }
    const records = [...threads].map((each) => this.read(each)).sort((a, b) => a.task.id - b.task.id);
    const current = memory.word(this.currentThread);
    return threads.has(current) ? records : [...records, { ...this.read(current), isDeleted: true }];
  }

  isStarting(): boolean {
    const { cpu, memory, interrupted } = this.program;
    if (this.startCode.some((code) => isInOrCalledBy(code, cpu))) return true;
    const sp = cpu.regs[Reg.sp] >>> 0;
    if (!isInStack(this.interruptStack, sp) || isInOrCalledBy(this.dsrCaller, cpu)) return false;
    // A reset forgets the exceptions in progress. With none, only DSRs that a task has called run on this stack.
    if (interrupted.pending.some(({ registers }) => !isInStack(this.interruptStack, registers[Reg.sp] >>> 0))) {
      return false;
    }
    if (sp >= this.top - DSR_FRAME) return true;
    return !isInStack(this.current()?.task.stack, memory.word(this.top - DSR_LINK));
  }

  interruptedStack(): number | undefined {
    const { cpu, memory } = this.program;
    const sp = cpu.regs[Reg.sp] >>> 0;
    const isLinked = isInStack(this.interruptStack, sp) && sp < this.top - ISR_LINK;
    return isLinked && !isInOrCalledBy(this.dsrCaller, cpu) ? memory.word(this.top - ISR_LINK) : undefined;
  }

  private get top(): number {
    return (this.interruptStack?.base ?? 0) + (this.interruptStack?.size ?? 0);
  }

  private read(thread: number): TaskRecord {
    const { memory } = this.program;
    const { layout } = this;
    const get = (member: Member): number => memory.member(thread, member);
    const state = get(layout.state);
    const isDelayed = state & State.Sleeping && layout.sleepReason && get(layout.sleepReason) === this.delayReason;
    return {
      task: {
        id: get(layout.id),
        name: layout.name ? memory.string(get(layout.name)) : '',
        state: describeState(state, isDelayed ? 'waiting for time' : 'waiting'),
        priority: layout.priority && get(layout.priority),
        stack: checkedStack(memory, get(layout.stackBase), get(layout.stackSize)),
      },
      isWaiting: (state & State.Sleeping) !== 0,
      hasExited: (state & State.Exited) !== 0,
      saved: () => this.readFrame(get(layout.stackPointer)),
    };
  }

  private readFrame(frame: number): (number | undefined)[] {
    const { memory } = this.program;
    const { registers: file, status, pc } = this.layout;
    const type = file.type.target;
    const registers: (number | undefined)[] = [];
    for (const n of SAVED_REGISTERS) {
      registers[n] = memory.member(frame, { offset: file.offset + n * type.size, type }) >>> 0;
    }
    registers[Saved.status] = memory.member(frame, status) >>> 0;
    registers[Saved.pc] = memory.member(frame, pc) >>> 0;
    return registers;
  }
}

function describeState(state: number, waiting: string): string {
  if (state & State.Exited) return 'exited';
  if (state & State.Creating) return 'being created';
  const words = [state & State.Suspended && 'suspended', state & State.Sleeping && waiting];
  return words.filter(Boolean).join(', ') || 'ready';
}
