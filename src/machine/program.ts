import { Pc } from '../chip/cpu.js';
import { hex32 } from '../chip/hex.js';
import { Page } from '../chip/memory.js';
import type { Image, Segment } from './images/image.js';
import type { Machine } from './machine.js';
import { UserError } from './user-error.js';

/** What is put into memory to run: an image, or whatever a debugger has loaded. */
export type Program = Pick<Image, 'name' | 'entry' | 'segments'>;

/** Writes the program to memory and moves to its entry point. Nothing is written unless all of it fits. */
export function loadProgram(machine: Machine, program: Program): void {
  for (const segment of program.segments) checkFit(machine, program, segment);
  for (const segment of program.segments) writeSegment(machine, segment);
  machine.input({ kind: 'jump', pc: program.entry });
}

/**
 * RESET*. The program's RAM contents are written again, since no boot code would do it. With no code at the
 * reset vector, execution starts at the program's entry point instead.
 */
export function resetProgram(machine: Machine, program: Program | undefined): void {
  machine.input({ kind: 'reset' });
  if (!program) return;
  for (const segment of program.segments) {
    if (machine.core.memory.windowAt(segment.address)?.region.writable) writeSegment(machine, segment);
  }
  if (!machine.holdsCode(Pc.ResetVector)) machine.input({ kind: 'jump', pc: program.entry });
}

function writeSegment(machine: Machine, { address, bytes, size }: Segment): void {
  machine.input({ kind: 'memory', vaddr: address, bytes });
  // Untouched pages are zero already, and cost neither time nor host memory while they stay untouched.
  const { memory } = machine.core;
  for (let at = address + bytes.length, end = at; at < address + size; at = end) {
    const offset = memory.indexOf(at) * 4 + (at % 4);
    end = Math.min(address + size, at + Page.Size - (offset % Page.Size));
    if (memory.usedPages.has(Math.floor(offset / Page.Size))) {
      machine.input({ kind: 'memory', vaddr: at, bytes: new Uint8Array(end - at) });
    }
  }
}

function checkFit(machine: Machine, program: Program, { address, size }: Segment): void {
  const { memory } = machine.core;
  let at = address;
  for (let window = memory.windowAt(at); window && at < address + size; window = memory.windowAt(at)) {
    at = window.vaddr + window.size;
  }
  if (at >= address + size) return;
  const places = memory.regions.map((region) => {
    const { vaddr } = memory.windows.find((window) => window.region === region) ?? { vaddr: 0 };
    return `${region.name} ${hex32(vaddr)}-${hex32(vaddr + region.size - 1)}`;
  });
  throw new UserError(
    `${program.name} loads at ${hex32(address)}-${hex32(address + size - 1)}, but the ${machine.board.name} board has ` +
      `no memory at ${hex32(at)}. Link it for ${places.join(', ')}.`,
  );
}
