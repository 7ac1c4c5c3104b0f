import { EXCEPTION_NAMES } from '../../chip/cp0.js';
import { hex32 } from '../../common/hex.js';
import { inSlices } from '../../common/steps.js';
import { UserError } from '../../common/user-error.js';
import type { Debugger } from '../../debug/debugger.js';
import type { Target } from '../../debug/target.js';
import type { ClientInfo } from '../client-info.js';
import type { Execution } from '../execution.js';
import { requireTiming } from './caches.js';
import { isOn, type MonitorCommand, staleRegistersHint } from './command.js';

export interface ControlContext {
  readonly debugger: Debugger;
  readonly target: Pick<Target, 'terminal'>;
  readonly execution: Pick<Execution, 'requireProgram'>;
  readonly client: Pick<ClientInfo, 'dialect'>;
}

const CATCHABLE: readonly string[] = [...EXCEPTION_NAMES, 'NMI'];

/** The core stays held even after `reset run`: GDB believes it stopped, and would miss a breakpoint's hit. */
async function reset(context: ControlContext): Promise<string> {
  context.execution.requireProgram();
  const { debugger: current } = context;
  // Even if the client leaves, or the next would find half a program.
  await current.runner.hold(() => inSlices(current.reset()));
  return `Reset. The PC is ${hex32(context.debugger.pc)}.\n${staleRegistersHint(context.client.dialect)}`;
}

function setCatches(target: Debugger, words: readonly string[]): void {
  const { catches, caughtOutput } = target.stopDetector;
  const names = words.map((word) => {
    const name = [...CATCHABLE, 'Stale', 'all', 'none'].find((known) => known.toLowerCase() === word.toLowerCase());
    if (!name)
      throw new UserError(
        `Cannot catch "${word}". Name any of ${CATCHABLE.join(' ')}, stale, all or none, or use \`catch output REGEX\`.`,
      );
    if (name === 'Stale') requireTiming(target);
    return name;
  });
  for (const name of names) {
    if (name === 'none') for (const each of [catches, caughtOutput]) each.clear();
    else for (const each of name === 'all' ? CATCHABLE : [name]) catches.add(each);
  }
}

/** Commands that act on the machine or on how it is debugged. */
export const CONTROL_COMMANDS: readonly MonitorCommand<ControlContext>[] = [
  {
    usage: 'reset [halt|init|run]',
    summary: 'Reset the chip and the board, and hold at the first instruction',
    pattern: /^(halt|init|run)?$/i,
    run: reset,
  },
  { usage: 'system_reset', summary: 'The same, as QEMU spells it', run: reset },
  {
    usage: 'halt',
    summary: 'Stop the program if it is running',
    run: ({ debugger: target }) => {
      if (target.running) target.interrupt();
      return `Halted at ${hex32(target.pc)}.`;
    },
  },
  {
    usage: 'catch [NAME...|stale|all|none] | output REGEX',
    summary: 'Also stop at these exceptions when firmware has a handler, at stale cache hits, or at a console line',
    pattern: /^(.*)$/s,
    run: ({ debugger: target }, [names]) => {
      const { catches, caughtOutput } = target.stopDetector;
      const pattern = /^output\s+(.+)$/is.exec(names)?.[1];
      if (pattern) caughtOutput.add(pattern);
      else setCatches(target, names.split(/[\s,]+/).filter(Boolean));
      const patterns = [...caughtOutput.patterns.keys()].map((source) => `output /${source}/`);
      return `Catching: ${[...catches, ...patterns].join(' ') || 'none'}`;
    },
  },
  {
    usage: 'irq 0-5 on|off',
    summary: 'Assert or release an interrupt pin',
    pattern: /^([0-5])\s+(on|off)$/i,
    run: (context, [line, level]) => {
      context.execution.requireProgram();
      context.debugger.change({ kind: 'irq', line: Number(line), on: isOn(level) });
      return `INT${line} is ${isOn(level) ? 'asserted' : 'released'}.`;
    },
  },
  {
    usage: 'nmi',
    summary: 'Pulse the NMI pin',
    run: (context) => {
      context.execution.requireProgram();
      context.debugger.change({ kind: 'nmi' });
      return 'An NMI is pending.';
    },
  },
  {
    usage: 'step-interrupts [on|off]',
    summary: 'Whether a step can enter an interrupt handler',
    pattern: /^(on|off)?$/i,
    run: ({ debugger: target }, [value]) => {
      if (value) target.stepInterrupts = isOn(value);
      return `step-interrupts is ${target.stepInterrupts ? 'on' : 'off'}.`;
    },
  },
  {
    usage: 'input [TEXT]',
    summary: "Type a line on the firmware's console",
    pattern: /^(.*)$/s,
    run: ({ target: { terminal } }, [text]) => {
      if (terminal.full) throw new UserError('The firmware has yet to read earlier input. Let it run first.');
      terminal.push(Buffer.from(`${text}\n`));
      return '';
    },
  },
];
