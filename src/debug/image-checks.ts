// What can be wrong with a machine's files together, though each reads well alone.

import { Pc } from '../chip/cpu.js';
import { toPhysical } from '../chip/segments.js';
import { hex32 } from '../common/hex.js';
import { UserError } from '../common/user-error.js';
import { type Board, memoryAt } from '../machine/board/board.js';
import { withVirtualAddresses } from '../machine/physical-addresses.js';
import { adviseOnDump } from '../program/dump-advice.js';
import { type Endian, type Image, type ImageSet, isLinked, type Program, type Segment } from '../program/image.js';
import { covers, hasContents, overlap, unalias } from '../program/segments.js';
import { isFirstLoadTheDump } from './added-images.js';
import { boardImages, inLoadOrder, placedPrograms } from './image-set.js';

/** The byte order of the files that have one, which must agree with each other and with `required`. */
export function commonEndian(
  set: ImageSet,
  required: { readonly name: string; readonly endian?: Endian },
): Endian | undefined {
  const files = [...inLoadOrder(set), ...set.symbolFiles].filter(({ endian }) => endian !== undefined);
  const [first, ...rest] = required.endian ? [required, ...files] : files;
  const other = rest.find(({ endian }) => endian !== first.endian);
  if (other) {
    throw new UserError(
      `${first.name} is ${first.endian}-endian, but ${other.name} is ${other.endian}-endian. Build them both with -EB or with -EL.`,
    );
  }
  return first?.endian;
}

/** The first physical address of the memory that `vaddr` reaches, whichever segment or mirror it goes through. */
function homeOf({ regions }: Board, vaddr: number): number {
  const paddr = toPhysical(vaddr);
  const place = memoryAt(regions, paddr);
  return place ? place.region.bases[0] + place.offset : paddr;
}

/** Refuses images of which one would overwrite another's code or data. */
export function requireNoOverlap(set: ImageSet, board: Board): void {
  const placed = placedPrograms(set, board)
    .flatMap((program) =>
      program.segments.map((segment) => ({ program, segment, start: homeOf(board, segment.address) })),
    )
    .filter(({ segment }) => !segment.metadata && segment.size > 0)
    .sort((a, b) => a.start - b.start);
  let furthest: { program: Program; end: number } | undefined;
  for (const { program, segment, start } of placed) {
    if (furthest && furthest.program !== program && start < furthest.end) {
      throw new UserError(
        `${furthest.program.name} and ${program.name} both load at ${hex32(segment.address)}. ` +
          'Link one elsewhere, or place a raw binary with --load FILE@ADDRESS.',
      );
    }
    if (start + segment.size > (furthest?.end ?? 0)) furthest = { program, end: start + segment.size };
  }
}

/** Says which flags would mend a file that looks swapped or split, and where the file has to go for them to apply. */
export function dumpWarning(file: Image, set: ImageSet, endian: Endian): string | undefined {
  const isBootRom = covers(file.segments, Pc.ResetVector >>> 0);
  // Other memory may hold any data.
  if (file.fromBoard && !isBootRom) return undefined;
  const advice = adviseOnDump(file, endian, isBootRom || file === set.image);
  if (!advice) return undefined;
  const takesFlags = file === set.image || (file === set.loads[0] && isFirstLoadTheDump(set.image));
  const place = takesFlags
    ? ''
    : ' Flags for dumps apply only to IMAGE, or to the first --load beside an ELF or ECOFF IMAGE, so put it there.';
  return `${file.name} looks like ${advice.looks}; if it is, give ${advice.flags}.${place}`;
}

/** Such a program runs through kseg0 or kseg1, but the addresses that are built into its code cannot follow. */
export function physicalLinkWarning(file: Image, { regions }: Board): string | undefined {
  const { entry } = withVirtualAddresses(regions, file);
  if (!isLinked(file) || entry === file.entry) return undefined;
  return `${file.name} is linked at physical addresses, and is run at ${hex32(entry)}. Its pointers and GDB would still take them for kuseg ones, so it is best linked for kseg0 or kseg1.`;
}

function differ(a: Segment, b: Segment): boolean {
  const [first, second] = [a, b].sort((one, other) => unalias(one.address) - unalias(other.address));
  const shared = first.bytes
    .subarray(unalias(second.address) - unalias(first.address))
    .subarray(0, second.bytes.length);
  return Buffer.compare(shared, second.bytes.subarray(0, shared.length)) !== 0;
}

/** Symbols from another build would give wrong names. */
export function staleSymbolsWarning(file: Image, set: ImageSet, board: Board): string | undefined {
  const code = file.segments.filter(hasContents);
  const other = [...placedPrograms(set, board), ...boardImages(set, board)].find(({ segments }) =>
    segments.some(
      (segment) => hasContents(segment) && code.some((each) => overlap(each, segment) && differ(each, segment)),
    ),
  );
  return (
    other &&
    `${file.name} has other contents than ${other.name}, so its symbols may be wrong. Give --symbols the file of the same build.`
  );
}
