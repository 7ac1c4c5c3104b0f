import { hex32 } from '../common/hex.js';
import { describeAddress } from '../program/symbols.js';
import type { Debugger } from './debugger.js';
import { describeRegisters, signalOf } from './faults.js';
import type { Stop } from './stop.js';
import type { Target } from './target.js';

// How a run without a debugger ended, in words.

export function placeOf({ pc, image }: Debugger): string {
  const symbol = describeAddress(image?.symbols ?? [], pc);
  return `at ${hex32(pc)}${symbol && ` <${symbol}>`}`;
}

/** The signal and the cause on the first line, and then the registers. */
export function describeFault(target: Target, { trap }: Stop & { kind: 'trap' }): string {
  const { cpu, image } = target.debugger;
  return `${signalOf(cpu, trap)}: ${target.describeStop()}\n${describeRegisters(cpu, image?.symbols ?? [])}`;
}
