// `--boot-until`: runs a ROM monitor's start-up, which a RAM image relies on, before that image is loaded.

import { hex32 } from '../common/hex.js';
import { parseAddress } from '../common/quantities.js';
import type { Steps } from '../common/steps.js';
import { UserError } from '../common/user-error.js';
import type { Machine } from '../machine/machine.js';
import type { Image } from '../program/image.js';
import { unalias } from '../program/segments.js';
import { describeAddress, symbolsNamed } from '../program/symbols.js';

const MOST_STEPS: number = 20_000_000;
const STEPS_PER_SLICE: number = 10_000;

function addressesOf(place: string, rom: Image | undefined): number[] {
  const address = /^0x/i.test(place) ? parseAddress(place) : undefined;
  if (address !== undefined && address < 2 ** 32 && address % 4 === 0) return [address];
  const symbols = (rom?.parts ?? [])
    .flatMap((part) => symbolsNamed(part, place))
    .filter(({ kind }) => kind !== 'object');
  if (symbols.length > 0) return symbols.map((symbol) => symbol.address);
  throw new UserError(
    `--boot-until: the ROM has no function "${place}". Name one from a file of --load, --symbols or the board, or an instruction's address with its 0x.`,
  );
}

/** Runs the machine until it is at `place`: an address, or a function of `rom`. */
export function* bootUntil(machine: Machine, place: string, rom: Image | undefined): Steps {
  const goals = new Set(addressesOf(place, rom).map(unalias));
  const { cpu } = machine.core;
  const failure = (what: string): UserError => {
    const symbol = describeAddress(rom?.symbols ?? [], cpu.pc);
    return new UserError(
      `--boot-until: the ROM did not reach ${place}. It ${what} at ${hex32(cpu.pc)}${symbol && ` <${symbol}>`}. ` +
        'Name an earlier place, or see what it does with --boot and --trace FILE.',
    );
  };
  for (let steps = 1; !goals.has(unalias(cpu.pc >>> 0)); steps++) {
    const outcome = machine.run(1);
    if (outcome.kind === 'unhandled') throw failure('took an exception that has no handler');
    if (outcome.kind === 'exited') throw failure('exited');
    if (outcome.kind === 'waiting') throw failure('waits for input');
    if (steps === MOST_STEPS) throw failure(`is, after ${MOST_STEPS / 1e6} million instructions,`);
    if (steps % STEPS_PER_SLICE === 0) yield 'busy';
  }
}
