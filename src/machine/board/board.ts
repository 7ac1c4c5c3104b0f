import type { RegionSpec } from '../../chip/memory.js';
import { virtualSpans } from '../../chip/segments.js';
import type { Endian, Image, Segment } from '../../program/image.js';
import type { DeviceOptions, DeviceType } from '../devices/catalogue.js';
import type { FlashPart } from '../devices/flash/part.js';

/** The most memories that a board has, and the most devices. */
export const MAX_PARTS: number = 64;

/** One of the CPU's six pins, or a source of the interrupt controller. */
export type InterruptLine = { readonly pin: number } | { readonly source: number };

export interface MemorySpec extends RegionSpec {
  /** Flash is ROM with a device behind it, which hears its stores. */
  readonly flash?: FlashPart;
}

export interface DeviceSpec extends DeviceOptions {
  readonly name: string;
  readonly type: DeviceType;
  readonly paddr: number;
  readonly size: number;
  readonly waitStates: number;
  readonly interrupt?: InterruptLine;
  /** For a serial port: `console`, `none`, `file:PATH` or `tcp:[HOST:]PORT`. */
  readonly to?: string;
  /** For a serial port on TCP: false drops what is printed while no client is connected. */
  readonly backlog?: boolean;
}

/** What surrounds the chip, as plain data. */
export interface Board {
  readonly name: string;
  readonly clockHz: number;
  /** Undefined if it takes images of either order. */
  readonly endian?: Endian;
  readonly halfSpeedBus: boolean;
  /** Whether it has the IDT monitor's table of calls. */
  readonly monitor: boolean;
  /** What a load gives where nothing answers. Undefined makes it a bus error. */
  readonly openBus?: number;
  readonly regions: readonly MemorySpec[];
  readonly devices: readonly DeviceSpec[];
  /** What memory holds at power-on, besides zeros. */
  readonly contents: readonly Segment[];
  /** The files that those come from. */
  readonly images?: readonly Image[];
  /** Doubts about its file. */
  readonly warnings?: readonly string[];
}

/** Something that answers on the bus. */
export interface Occupant {
  readonly name: string;
  readonly kind: 'ram' | 'rom' | 'flash' | 'custom' | DeviceType;
  readonly paddr: number;
  readonly size: number;
  readonly mirror: boolean;
  readonly waitStates: number;
  readonly device?: Omit<DeviceSpec, 'type'>;
}

export function typeOf({ rom, flash }: MemorySpec): 'ram' | 'rom' | 'flash' {
  if (flash) return 'flash';
  return rom ? 'rom' : 'ram';
}

/** The board's address map, in order. */
export function occupantsOf({ regions, devices }: Pick<Board, 'regions' | 'devices'>): Occupant[] {
  const memory = regions.flatMap((region) => {
    const { name, bases, size, waitStates = 0 } = region;
    return bases.map((paddr, n): Occupant => ({ name, kind: typeOf(region), paddr, size, mirror: n > 0, waitStates }));
  });
  const others = devices.map((device): Occupant => ({ ...device, kind: device.type, mirror: false, device }));
  return [...memory, ...others].sort((a, b) => a.paddr - b.paddr);
}

export function occupantAt(board: Board, paddr: number): Occupant | undefined {
  return occupantsOf(board).find((each) => paddr >= each.paddr && paddr < each.paddr + each.size);
}

/** The memory that has this physical address, at its own place or in a mirror. */
export function memoryAt<Spec extends RegionSpec>(
  regions: readonly Spec[],
  paddr: number,
): { region: Spec; offset: number } | undefined {
  for (const region of regions) {
    const base = region.bases.find((each) => paddr >= each && paddr < each + region.size);
    if (base !== undefined) return { region, offset: paddr - base };
  }
  return undefined;
}

/** The first virtual address at which a memory begins. */
export function startOf({ bases, size }: RegionSpec): number {
  return virtualSpans(bases[0], size)[0].vaddr;
}
