import { STALL_NAMES } from '../chip/timing/pipeline.js';
import type { Machine } from '../machine/machine.js';

function formatSeconds(ticks: bigint, hertz: bigint): string {
  const nanoseconds = `${(ticks * 1_000_000_000n + hertz / 2n) / hertz}`.padStart(10, '0');
  return `${nanoseconds.slice(0, -9)}.${nanoseconds.slice(-9)}`;
}

/** Names and values. The cycles are the instructions, the stalls and the sleep together. */
export function statsOf({ core: { cpu, timing }, clock, board }: Machine): [string, string][] {
  const stalls = timing
    ? STALL_NAMES.map((name, n): [string, number] => [`stall-${name}`, timing.pipeline.stalls[n]])
    : [];
  const counts: [string, number | bigint][] = [
    ['instructions', cpu.instructions],
    ['cycles', clock.totalCycles],
    ...stalls,
    ['asleep', BigInt(cpu.slept) + clock.state.uncountedCycles],
  ];
  return [
    ...counts.map(([name, count]): [string, string] => [name, `${count}`]),
    ['seconds', formatSeconds(clock.totalTicks, BigInt(board.clockHz))],
  ];
}
