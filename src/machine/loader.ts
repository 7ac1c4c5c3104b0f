import { Pc } from '../chip/cpu.js';
import { type Memory, Page, type Region } from '../chip/memory.js';
import { toPhysical, virtualSpans } from '../chip/segments.js';
import { hex32 } from '../common/hex.js';
import { piecesOf, type Steps } from '../common/steps.js';
import { UserError } from '../common/user-error.js';
import type { Program, Segment } from '../program/image.js';
import { type Board, occupantAt, startOf } from './board/board.js';
import { BUILT_IN_BOARDS } from './board/built-in.js';
import type { Input } from './inputs.js';
import { withVirtualAddresses } from './physical-addresses.js';
import { withProgram } from './program-list.js';

/** What loading needs of a machine. */
export interface LoadTarget {
  readonly board: Board;
  readonly core: { readonly memory: Memory };
  programs: readonly Program[];
  input(input: Input): void;
  readonly space: { holdsCode(vaddr: number): boolean };
}

/**
 * Writes the program to memory, adds it to the machine's list and moves to its entry point. Nothing is written
 * unless all of it fits.
 */
export function* loadProgram(machine: LoadTarget, given: Program): Steps {
  const program = withVirtualAddresses(machine.board.regions, given);
  checkFit(machine.board, program);
  machine.programs = withProgram(machine.programs, program);
  for (const segment of program.segments) yield* writeSegment(machine, segment, () => true);
  machine.input({ kind: 'jump', pc: program.entry });
}

/** Moves to the reset vector, if there is code there. */
export function startAtResetVector(machine: LoadTarget): boolean {
  const hasCode = machine.space.holdsCode(Pc.ResetVector);
  if (hasCode) machine.input({ kind: 'jump', pc: Pc.ResetVector });
  return hasCode;
}

/**
 * RESET*. What the programs have in writable memory is written again, since no boot code would do it. With no code
 * at the reset vector, execution starts at the last one's entry point instead.
 */
export function* resetPrograms(machine: LoadTarget): Steps {
  machine.input({ kind: 'reset' });
  for (const { segments } of machine.programs) {
    for (const segment of segments) yield* writeSegment(machine, segment, ({ writable }) => writable);
  }
  const last = machine.programs.at(-1);
  if (last && !machine.space.holdsCode(Pc.ResetVector)) machine.input({ kind: 'jump', pc: last.entry });
}

/** Contents go to the regions that `accepts` picks, and zeros only to RAM. */
function* writeSegment(
  machine: LoadTarget,
  { address, bytes, size }: Segment,
  accepts: (region: Region) => boolean,
): Steps {
  const contentsEnd = address + bytes.length;
  for (const { vaddr, paddr, size: room, region } of machine.core.memory.windows) {
    const start = Math.max(address, vaddr);
    const end = Math.min(address + size, vaddr + room);
    if (start >= end) continue;
    if (start < contentsEnd && accepts(region)) {
      for (const [offset, piece] of piecesOf(bytes.subarray(start - address, end - address))) {
        machine.input({ kind: 'memory', vaddr: start + offset, bytes: piece });
        yield 'busy';
      }
    }
    if (end > contentsEnd && occupantAt(machine.board, paddr)?.kind === 'ram')
      yield* clear(machine, Math.max(start, contentsEnd), end);
  }
}

/** Untouched pages are zero already, and cost neither time nor host memory while they stay untouched. */
function* clear(machine: LoadTarget, start: number, end: number): Steps {
  const { memory } = machine.core;
  for (let at = start, next = at; at < end; at = next) {
    const offset = memory.indexOf(at) * 4 + (at % 4);
    next = Math.min(end, at + Page.Size - (offset % Page.Size));
    if (memory.usedPages.has(Math.floor(offset / Page.Size))) {
      machine.input({ kind: 'memory', vaddr: at, bytes: new Uint8Array(next - at) });
      yield 'busy';
    }
  }
}

/** The first address of the program at which the board has no memory. */
function firstMisfit(board: Board, { segments }: Program): { segment: Segment; vaddr: number } | undefined {
  const spans = board.regions.flatMap(({ bases, size }) => bases.flatMap((base) => virtualSpans(base, size)));
  for (const segment of segments) {
    if (segment.metadata) continue;
    for (let vaddr = segment.address; vaddr < segment.address + segment.size; ) {
      const span = spans.find((each) => vaddr >= each.vaddr && vaddr < each.vaddr + each.size);
      // Zeros are only for RAM, so a device in their place is no obstacle.
      if (!span && vaddr >= segment.address + segment.bytes.length && occupantAt(board, toPhysical(vaddr))) break;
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
    .map((region) => {
      const vaddr = startOf(region);
      return `${region.name} ${hex32(vaddr)}-${hex32(vaddr + region.size - 1)}`;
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
