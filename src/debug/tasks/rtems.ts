// RTEMS 4.10 to 7.

import { Reg } from '../../chip/opcodes.js';
import type { Member } from '../../program/dwarf/types.js';
import type { Image } from '../../program/image.js';
import { CorruptError } from './kernel-memory.js';
import {
  addressOf,
  checkedStack,
  codeSpan,
  isInOrCalledBy,
  isInStack,
  type KernelProgram,
  type KernelReader,
  MOST_TASKS,
  required,
  requiredMember,
  requireRoom,
  Saved,
  type Span,
  spanBetween,
  type TaskRecord,
} from './kernel-reader.js';
import { describeState, STATES_4, STATES_5, type StateBits } from './rtems-states.js';

const OBJECT_TABLE: string = '_Objects_Information_table';
/** Threads are the first class of each API. */
const THREAD_CLASS: number = 1;
const SAVED_REGISTERS: readonly (readonly [name: string, number: number])[] = [
  ...[0, 1, 2, 3, 4, 5, 6, 7].map((n) => [`s${n}`, Saved.s0 + n] as const),
  ['sp', Saved.sp],
  ['fp', Saved.fp],
  ['ra', Saved.ra],
  ['ra', Saved.pc],
  ['c0_sr', Saved.status],
];

export function isRtems({ symbols }: Image): boolean {
  return symbols.some(({ name }) => name === OBJECT_TABLE || name === '_Thread_Handler');
}

/** The members of `Thread_Control`, and of `Objects_Information`, that are read. */
interface Layout {
  readonly id: Member;
  readonly name: Member;
  readonly longName: Member | undefined;
  readonly state: Member;
  readonly priority: Member;
  readonly stackBase: Member;
  readonly stackSize: Member;
  readonly registers: readonly (readonly [Member, number])[];
  readonly localTable: Member;
  readonly maximumId: Member;
  /** Before version 5, where slot 0 of the table is unused. */
  readonly maximum: Member | undefined;
  /** Before version 5: whether this class's names are pointers. */
  readonly isString: Member | undefined;
}

function layoutOf({ declarations }: KernelProgram): Layout {
  const thread = required(declarations.type('Thread_Control'), 'type Thread_Control');
  const information = required(declarations.type('Objects_Information'), 'type Objects_Information');
  return {
    id: requiredMember(thread, 'Object.id'),
    name: requiredMember(thread, 'Object.name'),
    longName: thread.member('Join_queue.Queue.name'),
    state: requiredMember(thread, 'current_state'),
    priority: thread.member('current_priority') ?? requiredMember(thread, 'Real_priority.priority'),
    stackBase: requiredMember(thread, 'Start.Initial_stack.area'),
    stackSize: requiredMember(thread, 'Start.Initial_stack.size'),
    registers: SAVED_REGISTERS.map(([name, number]) => [requiredMember(thread, `Registers.${name}`), number]),
    localTable: requiredMember(information, 'local_table'),
    maximumId: requiredMember(information, 'maximum_id'),
    maximum: information.member('maximum'),
    isString: information.member('is_string'),
  };
}

/** The address of the pointer to the running thread. */
function findExecuting({ image, declarations }: KernelProgram): number {
  const old = addressOf(image, '_Thread_Executing');
  if (old !== undefined) return old;
  const address = required(addressOf(image, '_Per_CPU_Information'), 'symbol _Per_CPU_Information');
  // `per_cpu` is first in its envelope.
  const perCpu = required(declarations.type('Per_CPU_Control'), 'type Per_CPU_Control');
  return address + requiredMember(perCpu, 'executing').offset;
}

export class RtemsReader implements KernelReader {
  private readonly layout: Layout;
  private readonly states: StateBits;
  /** From version 5 on, the lowest bit of a priority only says where in a queue the task goes. */
  private readonly priorityScale: number;
  /** Internal, Classic and POSIX, and in 4.10 ITRON. */
  private readonly apis: number;
  private readonly table: number;
  private readonly executing: number;
  private readonly zombies: number | undefined;
  private readonly systemState: Member;
  private readonly stateUp: number;
  private readonly startCode: Span | undefined;
  private readonly startStack: Span | undefined;

  constructor(private readonly program: KernelProgram) {
    const { image, declarations } = program;
    this.table = required(addressOf(image, OBJECT_TABLE), `symbol ${OBJECT_TABLE}`);
    this.layout = layoutOf(program);
    const isModern = this.layout.priority.type.size === 8;
    this.states = isModern ? STATES_5 : STATES_4;
    this.priorityScale = isModern ? 2 : 1;
    this.apis = (declarations.declaredType(OBJECT_TABLE)?.length ?? 4) - 1;
    this.executing = findExecuting(program);
    this.zombies = addressOf(image, '_Thread_Zombies');
    const name = '_System_state_Current';
    const type = required(declarations.declaredType(name), `variable ${name}`);
    this.systemState = { offset: required(addressOf(image, name), `symbol ${name}`), type };
    this.stateUp = required(type.enumerators.get('SYSTEM_STATE_UP'), 'constant SYSTEM_STATE_UP');
    this.startCode = codeSpan(image, '_start');
    // The MIPS port takes interrupts on the task's stack, so only start-up code uses this one.
    this.startStack =
      spanBetween(image, '_ISR_Stack_area_begin', '_ISR_Stack_area_end') ??
      spanBetween(image, '_stack_limit', '_stack_init');
  }

  current(): TaskRecord | undefined {
    const { memory } = this.program;
    // The states after "up" are those of a shutdown or a fatal error, where the tasks are still worth seeing.
    if (memory.member(0, this.systemState) < this.stateUp) return undefined;
    const thread = memory.word(this.executing);
    return thread === 0 ? undefined : this.read(thread);
  }

  list(): TaskRecord[] {
    const { memory } = this.program;
    const threads: number[] = [];
    for (let api = 1; api <= this.apis; api++) this.addThreads(threads, api);
    // A task that deletes itself leaves its table some time before it leaves the CPU.
    const deleted = new Set([memory.word(this.executing), ...this.listZombies()]);
    for (const thread of threads) deleted.delete(thread);
    return [
      ...threads.map((thread) => this.read(thread)),
      ...[...deleted].map((thread) => ({ ...this.read(thread), isDeleted: true, hasExited: true })),
    ];
  }

  isStarting(): boolean {
    const { cpu } = this.program;
    const sp = cpu.regs[Reg.sp] >>> 0;
    return sp === 0 || isInOrCalledBy(this.startCode, cpu) || isInStack(this.startStack, sp);
  }

  interruptedStack(): undefined {
    return undefined;
  }

  private informationOf(api: number): number {
    const { memory } = this.program;
    const classes = memory.word(this.table + 4 * api);
    return classes && memory.word(classes + 4 * THREAD_CLASS);
  }

  private addThreads(threads: number[], api: number): void {
    const { memory } = this.program;
    const { localTable, maximum, maximumId, id } = this.layout;
    const information = this.informationOf(api);
    const table = information && memory.member(information, localTable);
    if (table === 0) return;
    const count = memory.member(information, maximum ?? maximumId) & 0xffff;
    const indexMask = id.type.size === 2 ? 0xff : 0xffff;
    for (let index = 1; index <= count; index++) {
      const thread = memory.word(table + 4 * (maximum ? index : index - 1));
      if (thread === 0) continue;
      if ((memory.member(thread, id) & indexMask) !== index) throw new CorruptError("a task's id is not its slot's");
      threads.push(thread);
      requireRoom(threads);
    }
  }

  /** The chain's last node is its own tail, which has no next one. */
  private listZombies(): number[] {
    const { memory } = this.program;
    const zombies: number[] = [];
    let node = this.zombies === undefined ? 0 : memory.word(this.zombies);
    for (; node !== 0 && memory.word(node) !== 0 && zombies.length < MOST_TASKS; node = memory.word(node)) {
      zombies.push(node);
    }
    return zombies;
  }

  private read(thread: number): TaskRecord {
    const { memory } = this.program;
    const { layout } = this;
    const get = (member: Member): number => memory.member(thread, member);
    const id = get(layout.id);
    const state = describeState(this.states, get(layout.state));
    return {
      task: {
        id,
        name: this.nameOf(thread, id),
        state,
        priority: Math.floor(get(layout.priority) / this.priorityScale),
        stack: checkedStack(memory, get(layout.stackBase), get(layout.stackSize)),
      },
      isWaiting: state.includes('waiting'),
      saved: () => {
        const registers: (number | undefined)[] = [];
        for (const [member, number] of layout.registers) registers[number] = get(member) >>> 0;
        return registers;
      },
    };
  }

  private nameOf(thread: number, id: number): string {
    const { memory } = this.program;
    const { longName, name, isString } = this.layout;
    const long = longName ? memory.string(memory.member(thread, longName)) : '';
    if (long) return long;
    const word = memory.word(thread + name.offset);
    const information = isString && this.informationOf((id >>> 24) & 7);
    if (isString && information && memory.member(information, isString)) return memory.string(word);
    const codes = [24, 16, 8, 0].map((shift) => (word >>> shift) & 0xff).filter((code) => code !== 0);
    return String.fromCharCode(...codes).trimEnd();
  }
}
