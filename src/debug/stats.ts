import { STALL_NAMES } from '../chip/timing/pipeline.js';
import type { Machine } from '../machine/machine.js';

/** Names and values. The cycles are the instructions, the stalls and the sleep together. */
export function statsOf({ core: { cpu, timing }, clock, board }: Machine): [string, string][] {
  const stalls = timing
    ? STALL_NAMES.map((name, n): [string, number] => [`stall-${name}`, timing.pipeline.stalls[n]])
    : [];
  const counts: [string, number][] = [
    ['instructions', cpu.instructions],
    ['cycles', cpu.cycles],
    ...stalls,
    ['asleep', cpu.slept],
  ];
  return [
    ...counts.map(([name, count]): [string, string] => [name, `${count}`]),
    ['seconds', (clock.now / board.clockHz).toFixed(9)],
  ];
}
