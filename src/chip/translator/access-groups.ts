import { alignmentOf } from '../lanes.js';
import type { Window } from '../memory.js';
import { Op } from '../opcodes.js';
import { bitOf, type Instruction, Kind } from './decode.js';

export interface Access {
  readonly instruction: Instruction;
  readonly op: Op;
  readonly base: number;
  readonly offset: number;
  /** In bytes. */
  readonly alignment: number;
  readonly store: boolean;
}

export interface Destination {
  readonly window: Window;
  readonly aliased: boolean;
}

/** Accesses through one value of one register. They all run if the first does, so one check serves them all. */
export interface Group {
  readonly members: Access[];
  /** Undefined if the page table has to say. */
  readonly destination: Destination | undefined;
}

export function accessOf(instruction: Instruction): Access {
  const { word } = instruction;
  const op: Op = word >>> 26;
  const base = (word >> 21) & 31;
  return { instruction, op, base, offset: (word << 16) >> 16, alignment: alignmentOf(op) + 1, store: op >= Op.SB };
}

/** The member with the strictest alignment. If its address is aligned, so is every other's. */
export function anchorOf({ members }: Group): Access {
  return members.reduce((widest, access) => (access.alignment > widest.alignment ? access : widest));
}

function fits(group: Group, access: Access, destination: Destination | undefined): boolean {
  const anchor = anchorOf(group);
  return (
    destination !== undefined &&
    group.destination?.window === destination.window &&
    group.destination.aliased === destination.aliased &&
    (access.offset - anchor.offset) % Math.min(access.alignment, anchor.alignment) === 0
  );
}

/** Gives each load and store of a straight run of instructions its group. */
export function groupAccesses(
  run: readonly Instruction[],
  destinationOf: (access: Access) => Destination | undefined,
): Map<Instruction, Group> {
  const groups = new Map<Instruction, Group>();
  const open = new Map<number, Group>();
  for (const instruction of run) {
    if (instruction.kind === Kind.Access) {
      const access = accessOf(instruction);
      const destination = destinationOf(access);
      const earlier = open.get(access.base);
      const group = earlier && fits(earlier, access, destination) ? earlier : { members: [], destination };
      group.members.push(access);
      groups.set(instruction, group);
      if (bitOf(access.base) !== 0) open.set(access.base, group);
    }
    for (const base of open.keys()) if (instruction.writes & bitOf(base)) open.delete(base);
  }
  return groups;
}
