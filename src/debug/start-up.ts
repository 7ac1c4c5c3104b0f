// Loads a new machine's programs, and leaves it where it is to start.

import type { Steps } from '../common/steps.js';
import { UserError } from '../common/user-error.js';
import { loadProgram, startAtResetVector } from '../machine/loader.js';
import type { Machine } from '../machine/machine.js';
import type { ImageSet, Program } from '../program/image.js';
import { bootUntil } from './boot-until.js';
import { inLoadOrder, joinImages } from './image-set.js';

export interface StartSettings {
  /** Starts at the reset vector, whatever the image's entry point is. */
  readonly boot?: boolean;
  /** Runs the ROM up to this function or address, and only then loads and starts the image. */
  readonly bootUntil?: string;
}

function noBootCode(flag: string): UserError {
  return new UserError(
    `${flag} starts at the reset vector, 0xbfc00000, where there is no code. Add a ROM with --load FILE, or leave out ${flag}.`,
  );
}

/** `loaded` are the programs that a debugger has loaded, which come last. */
export function* startUp(
  machine: Machine,
  set: ImageSet,
  loaded: readonly Program[],
  { boot, bootUntil: place }: StartSettings,
): Steps {
  const { image, loads } = set;
  const programs = [...inLoadOrder(set), ...loaded];
  if (place !== undefined) {
    for (const program of programs.splice(0, loads.length)) yield* loadProgram(machine, program);
    if (!startAtResetVector(machine)) throw noBootCode('--boot-until');
    yield* bootUntil(machine, place, joinImages({ ...set, image: undefined }, machine.board));
  }
  for (const program of programs) yield* loadProgram(machine, program);
  if (place !== undefined) return;
  if (boot && !startAtResetVector(machine)) throw noBootCode('--boot');
  if (!image && loaded.length === 0 && loads.length > 0) startAtResetVector(machine);
}
