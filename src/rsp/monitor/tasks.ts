import { Reg } from '../../chip/opcodes.js';
import { hex32 } from '../../common/hex.js';
import { UserError } from '../../common/user-error.js';
import type { Debugger } from '../../debug/debugger.js';
import { peakStackUse } from '../../debug/tasks/stack-use.js';
import type { Task } from '../../debug/tasks/task.js';
import { type MonitorCommand, table } from './command.js';

export interface TaskListContext {
  readonly debugger: Pick<Debugger, 'tasks' | 'tasksProblem' | 'machine'>;
}

const NO_KERNEL: string =
  'No kernel is being read. RTEMS and eCos are found unless --rtos is none, and --plugin FILE describes another.';
const HEADINGS: readonly string[] = ['Id', 'Name', 'State', 'Priority', 'Stack', 'Size', 'Now', 'Peak'];
const LEGEND: string = "Now: bytes above the stack pointer. Peak: bytes above the stack's untouched fill.";

function stackCells({ machine, tasks }: TaskListContext['debugger'], { id, stack }: Task): string[] {
  if (!stack) return ['-', '-', '-', '-'];
  const sp = id === tasks?.running() ? machine.core.cpu.regs[Reg.sp] >>> 0 : tasks?.contextOf(id)?.registers[Reg.sp];
  const depth = sp === undefined ? -1 : stack.base + stack.size - sp;
  // Far outside its stack, the CPU is on another one, such as that for interrupts.
  const now = depth >= 0 && depth <= 2 * stack.size ? depth : undefined;
  const peak = peakStackUse(machine.space, stack);
  const most = Math.max(peak ?? 0, now ?? 0);
  const peakCell = peak === undefined ? '?' : `${most} (${Math.ceil((100 * most) / stack.size)}%)`;
  return [hex32(stack.base), String(stack.size), String(now ?? '-'), peakCell];
}

export const TASKS_COMMAND: MonitorCommand<TaskListContext> = {
  usage: 'tasks',
  summary: "List the kernel's tasks, with the use of their stacks",
  run: ({ debugger: target }) => {
    const { tasks } = target;
    if (!tasks) throw new UserError(target.tasksProblem ?? NO_KERNEL);
    const rows = tasks
      .all()
      .map((task) => [
        hex32(task.id),
        task.name,
        task.state,
        String(task.priority ?? '-'),
        ...stackCells(target, task),
      ]);
    return rows.length === 0 ? tasks.whyNone() : `${table([HEADINGS, ...rows])}\n${LEGEND}`;
  },
};
