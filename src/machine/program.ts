import { Pc } from '../chip/cpu.js';
import { hex32 } from '../chip/hex.js';
import { Page } from '../chip/memory.js';
import { virtualSpans } from '../chip/segments.js';
import type { Board } from './board/board.js';
import { BUILT_IN_BOARDS } from './board/built-in.js';
import type { Image, Segment } from './images/image.js';
import type { Machine } from './machine.js';
import { UserError } from './user-error.js';

/** What is put into memory to run: an image, or whatever a debugger has loaded. */
export type Program = Pick<Image, 'name' | 'entry' | 'segments'>;

/** Writes the program to memory and moves to its entry point. Nothing is written unless all of it fits. */
export function loadProgram(machine: Machine, program: Program): void {
  checkFit(machine.board, program);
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

/** The first address of the program at which the board has no memory. */
function firstMisfit(board: Board, { segments }: Program): { segment: Segment; vaddr: number } | undefined {
  const spans = board.regions.flatMap(({ bases, size }) => bases.flatMap((base) => virtualSpans(base, size)));
  for (const segment of segments) {
    for (let vaddr = segment.address; vaddr < segment.address + segment.size; ) {
      const span = spans.find((each) => vaddr >= each.vaddr && vaddr < each.vaddr + each.size);
      if (!span) return { segment, vaddr };
      vaddr = span.vaddr + span.size;
    }
  }
  return undefined;
}

function checkFit(board: Board, program: Program): void {
  const misfit = firstMisfit(board, program);
  if (!misfit) return;
  const { address, size } = misfit.segment;
  const places = board.regions
    .filter((region) => region.size >= Page.Size)
    .map(({ name, bases, size: bytes }) => {
      const [{ vaddr }] = virtualSpans(bases[0], bytes);
      return `${name} ${hex32(vaddr)}-${hex32(vaddr + bytes - 1)}`;
    });
  const other = BUILT_IN_BOARDS.find((each) => !firstMisfit(each, program));
  const remedy = other
    ? `It fits the ${other.name} board: use --board ${other.name}.`
    : `Link it for ${places.join(', ')}, or use --board FILE.`;
  throw new UserError(
    `${program.name} loads at ${hex32(address)}-${hex32(address + size - 1)}, but the ${board.name} board has ` +
      `no memory at ${hex32(misfit.vaddr)}. ${remedy}`,
  );
}
