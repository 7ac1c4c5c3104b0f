// Sleeping firmware can get through more clocks than a number holds exactly. These keep every count under 2^53.
import type { Core } from '../../chip/core.js';
import { UserError } from '../../common/user-error.js';
import type { Clock } from './clock.js';
import type { Peripherals } from './peripherals.js';

const LONGEST_SLEEP_CYCLES: number = 2 ** 46;
const EPOCH_CLOCKS: number = 2 ** 51;
const FULLY_COUNTED_CYCLES: number = 2 ** 52;
const LAST_EXACT_COUNT: number = 2 ** 53 - 2 ** 50;
/** Past `FULLY_COUNTED_CYCLES`, the CPU counts this much of a sleep, by when the bus and the pipeline are still. */
const COUNTED_SLEEP_CYCLES: number = 2 ** 17;

/** Lets up to `cycles` pass, with the CPU's own count going up by `mostCounted` at most. */
export function sleep(core: Core, clock: Clock, cycles: number, mostCounted: number): void {
  const length = Math.min(cycles, LONGEST_SLEEP_CYCLES);
  const counted = core.cpu.cycles < FULLY_COUNTED_CYCLES ? length : Math.min(length, COUNTED_SLEEP_CYCLES);
  core.sleep(Math.min(counted, mostCounted));
  if (length > counted && counted <= mostCounted) clock.skip(length - counted);
}

export function keepCountsExact({ cpu }: Core, clock: Clock, peripherals: Peripherals): void {
  const { now } = clock;
  if (now >= EPOCH_CLOCKS && !peripherals.boundToEpoch) {
    peripherals.moveEpoch(now);
    clock.moveEpoch();
  } else if (now > LAST_EXACT_COUNT) {
    throw new UserError(
      `The board has run for ${now} clocks, and the device "${peripherals.boundToEpoch}" cannot be given a later time exactly. Start a fresh machine.`,
    );
  }
  if (cpu.cycles > LAST_EXACT_COUNT) {
    throw new UserError(
      `The machine has run ${cpu.instructions} instructions, and cannot count more cycles exactly. Start a fresh one.`,
    );
  }
}
