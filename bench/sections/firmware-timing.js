import { BOARD } from '../support/emulators.js';
import { KERNEL_PROGRAMS, WIDE } from '../support/programs.js';
import { compareWithChip } from './timing.js';

export const title = 'Accurate timing of kernel work and wide code, against the real chip';

/** @param {import('../main.js').Options} options */
export function measure({ runs, scale }) {
  return compareWithChip({ programs: [...KERNEL_PROGRAMS, WIDE], runs, scale: scale / 2 }, BOARD);
}
