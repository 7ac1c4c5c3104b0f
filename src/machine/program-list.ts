import { UserError } from '../common/user-error.js';
import type { Program, Segment } from '../program/image.js';
import { covers, overlap, unalias } from '../program/segments.js';

const MAX_PROGRAMS: number = 64;

/**
 * The list after one more load. Earlier programs keep what it does not overwrite. One whose entry point it overwrites
 * is an older build, and keeps only the contents that are elsewhere, or a reset would put them into the new .noinit.
 */
export function withProgram(programs: readonly Program[], added: Program): Program[] {
  const earlier = programs.flatMap((program) => {
    const segments = covers(added.segments, program.entry)
      ? program.segments
          .filter((old) => old.bytes.length > 0 && !added.segments.some((each) => overlap(old, each)))
          .map(contentsOf)
      : added.segments.reduce((rest, each) => rest.flatMap((old) => without(old, each)), program.segments);
    return segments.length > 0 ? [{ ...program, segments }] : [];
  });
  if (earlier.length >= MAX_PROGRAMS) {
    throw new UserError(`A machine keeps at most ${MAX_PROGRAMS} programs. Link some together, or start a fresh one.`);
  }
  // A debugger's `load` does not say where .bss is, but the same program's file has.
  const same = added.fromDebugger ? programs.find((program) => repeats(added, program)) : undefined;
  return [...earlier, { ...added, segments: (same ?? added).segments }];
}

function repeats(added: Program, { entry, segments }: Program): boolean {
  const isRepeated = ({ address, bytes, metadata }: Segment): boolean =>
    metadata ||
    bytes.length === 0 ||
    added.segments.some((each) => {
      const offset = unalias(address) - unalias(each.address);
      return offset >= 0 && Buffer.compare(each.bytes.subarray(offset, offset + bytes.length), bytes) === 0;
    });
  const isKnown = (segment: Segment): boolean => segments.some((each) => overlap(each, segment));
  return (
    added.entry === entry && covers(segments, entry) && segments.every(isRepeated) && added.segments.every(isKnown)
  );
}

function contentsOf(segment: Segment): Segment {
  return { ...segment, size: segment.bytes.length };
}

function without(segment: Segment, hole: Segment): Segment[] {
  if (!overlap(segment, hole)) return [segment];
  const offset = unalias(hole.address) - unalias(segment.address);
  return [...part(segment, 0, offset), ...part(segment, offset + hole.size, segment.size)];
}

/** A copy, so that the bytes around it can be freed. */
function part(segment: Segment, from: number, to: number): Segment[] {
  if (from >= to) return [];
  const bytes = new Uint8Array(segment.bytes.subarray(from, to));
  return [{ ...segment, address: segment.address + from, bytes, size: to - from }];
}
