// The library's ways of running a machine: freely, to an address, to some output, or through one function call.

import { Reg } from '../chip/opcodes.js';
import { UserError } from '../common/user-error.js';
import { placeOf } from '../debug/ending.js';
import { signalOf } from '../debug/faults.js';
import type { OutputWait } from '../debug/output-wait.js';
import type { Stop as TargetStop } from '../debug/stop.js';
import type { Target } from '../debug/target.js';
import type { Stop } from './types.js';

/** So that a test of firmware that hangs fails by itself. */
const DEFAULT_LIMIT: number = 1e10;
/** The home of four arguments, and room for the address that the call returns to. */
const CALL_FRAME_BYTES: number = 32;

export async function run(
  target: Target,
  until: number | undefined,
  count: number,
  output?: OutputWait,
): Promise<Stop> {
  if (!(count >= 0)) throw new UserError(`maxInstructions is a count from 0 on, not ${count}.`);
  const { debugger: current } = target;
  const point = until === undefined ? undefined : ({ kind: 'software', vaddr: until, size: 4 } as const);
  // Not through `removePoint`, after which a second run to the same place would stop without moving.
  const { points } = current.stopDetector;
  if (point) points.add(point);
  const stop = await new Promise<TargetStop>((stopped, failed) =>
    current.resume({ kind: 'unattended', count: Math.floor(count), output }, { stopped, failed }),
  ).finally(() => point && points.remove(point));
  switch (stop.kind) {
    case 'exited':
      return { kind: 'exited', status: stop.status };
    case 'trap':
      return { kind: 'fault', signal: signalOf(current.cpu, stop.trap), message: target.describeStop() ?? '' };
    case 'breakpoint':
    case 'output':
      return { kind: 'reached' };
    case 'paused':
      return { kind: 'waiting' };
    case 'stepped':
      return { kind: 'limit' };
    default:
      throw new UserError('The run was cut short, since the machine was closed or a debugger attached.');
  }
}

/** `goal` completes "The program did not ...". */
export async function runTo(
  target: Target,
  address: number,
  goal: string,
  limit: number = DEFAULT_LIMIT,
): Promise<void> {
  const stop = await run(target, address, limit);
  if (stop.kind !== 'reached') throw failure(target, stop, goal, limit);
}

export async function runToOutput(
  target: Target,
  wait: OutputWait,
  pattern: RegExp | string,
  limit: number = DEFAULT_LIMIT,
): Promise<string> {
  const expression = typeof pattern === 'string' ? new RegExp(pattern.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')) : pattern;
  if (!(expression instanceof RegExp)) throw new UserError('waitForOutput takes a RegExp or a string.');
  wait.start([expression]);
  const stop = await run(target, undefined, limit, wait);
  if (wait.match === undefined) throw failure(target, stop, `print a line that matches ${expression}`, limit);
  return wait.match;
}

function failure(target: Target, stop: Stop, goal: string, limit: number): UserError {
  const place = placeOf(target.debugger);
  const causes: Partial<Record<Stop['kind'], unknown>> = {
    exited: `It exited with status ${'status' in stop && stop.status}.`,
    fault: 'message' in stop && stop.message,
    waiting: `It waits for input or an interrupt ${place}.`,
    limit: `It is ${place} after ${limit} instructions. Raise maxInstructions if it needs more.`,
  };
  return new UserError(`The program did not ${goal}. ${causes[stop.kind]}`);
}

/** As GDB does, this has the function return to an address on the stack. A call that fails stays where it failed. */
export async function call(target: Target, address: number, args: readonly number[], limit?: number): Promise<number> {
  const { debugger: current } = target;
  const { cpu } = current;
  const sp = ((cpu.regs[Reg.sp] & ~7) - CALL_FRAME_BYTES) >>> 0;
  if (args.length > 4) throw new UserError('A call takes up to four arguments. Pass more through memory.');
  if (!current.machine.core.memory.windowAt(sp)?.region.writable) {
    throw new UserError("A call needs a stack, and there is none yet. Use runTo('main') first.");
  }
  const { regs, pc, nextPc, branchPc } = cpu.save();
  const set = (index: number, value: number): unknown =>
    cpu.regs[index] === value || current.change({ kind: 'register', index, value });
  const returnAddress = sp + CALL_FRAME_BYTES / 2;
  for (const [n, value] of args.entries()) set(Reg.a0 + n, value);
  set(Reg.sp, sp);
  set(Reg.ra, returnAddress);
  set(Reg.t9, address);
  current.change({ kind: 'jump', pc: address });
  await runTo(target, returnAddress, 'return from the call', limit);
  const result = cpu.regs[Reg.v0] >>> 0;
  for (const [index, value] of regs.entries()) set(index, value);
  current.change({ kind: 'jump', pc, nextPc, branchPc });
  return result;
}
