import { KSEG0, KSEG2, ON_CHIP_WINDOWS, toPhysical, virtualSpans } from '../../chip/segments.js';
import { hex32 } from '../../common/hex.js';
import { formatSize, parseAddress, parseFrequency, parseInteger, parseSize } from '../../common/quantities.js';
import { DEVICE_KINDS, type DeviceKind } from '../devices/catalogue.js';
import type { StubOptions } from '../devices/stub.js';
import { type Board, type DeviceSpec, MAX_PARTS, type MemorySpec, occupantsOf } from './board.js';
import { BoardMistake, type Path } from './mistake.js';
import { resolveFlash } from './resolve-flash.js';
import type { BoardFile } from './schema.js';

export const MAX_MEMORY_BYTES: number = 1 << 30;
const DEFAULT_CLOCK_HZ: number = 50e6;

/** What a board keeps of the one that it extends. */
type Inherited = Pick<Board, 'regions' | 'devices'>;

interface Claim {
  readonly name: string;
  readonly paddr: number;
  readonly size: number;
}

/** Hands out names and physical addresses, and refuses any twice. */
class Claims {
  private readonly ranges: Claim[] = ON_CHIP_WINDOWS.map((window) => ({ ...window, name: "the chip's own registers" }));
  private readonly names: Set<string> = new Set();

  /** A part without a name never gets one of the `chosen` names, even of a later part. */
  constructor(
    private readonly chosen: readonly (string | undefined)[],
    inherited: Inherited,
  ) {
    for (const occupant of occupantsOf(inherited)) {
      this.ranges.push(occupant);
      this.names.add(occupant.name);
    }
  }

  name(path: Path, given: string | undefined, type: string): string {
    let name = given ?? type;
    for (let n = 1; given === undefined && (this.names.has(name) || this.chosen.includes(name)); n++)
      name = `${type}-${n}`;
    if (this.names.has(name))
      throw new BoardMistake([...path, 'name'], `"${name}" is taken. Give each part its own name.`);
    this.names.add(name);
    return name;
  }

  range(path: Path, name: string, address: string | number, space: string | undefined, size: number): number {
    const given = parseAddress(address) as number;
    const paddr = (space ? space === 'virtual' : given >= KSEG0 && given < KSEG2) ? toPhysical(given) : given;
    const span = (claim: Claim): string =>
      `${claim.name} (physical ${hex32(claim.paddr)}-${hex32(claim.paddr + claim.size - 1)})`;
    const claim = { name, paddr, size };
    if (!virtualSpans(paddr, size).some((each) => each.size === size)) {
      const reachable = '0x00000000-0x1FFFFFFF, 0x40000000-0xBFFFFFFF or 0xC0000000-0xFFFFFFFF';
      throw new BoardMistake(
        path,
        `no one segment reaches all of ${span(claim)}. Keep it within physical ${reachable}.`,
      );
    }
    const other = this.ranges.find((each) => paddr < each.paddr + each.size && each.paddr < paddr + size);
    if (other) {
      const aliases = other.name === name ? ' kseg0 and kseg1 reach the same memory with no mirror.' : '';
      throw new BoardMistake(path, `${span(claim)} overlaps ${span(other)}. Move or shrink one of them.${aliases}`);
    }
    this.ranges.push(claim);
    return paddr;
  }
}

function resolveMemory({ memory = [] }: BoardFile, claims: Claims, { regions }: Inherited): MemorySpec[] {
  if (memory.length + regions.length === 0) throw new BoardMistake(['memory'], 'there is none. Add RAM or ROM.');
  let total = regions.reduce((sum, { size }) => sum + size, 0);
  return memory.map((entry, n) => {
    const { type, address, space, mirrors = [], writable, waitStates, burstWaitStates } = entry;
    const name = claims.name(['memory', n], entry.name, type);
    const size = parseSize(entry.size) as number;
    total += size;
    if (total > MAX_MEMORY_BYTES) {
      throw new BoardMistake(
        ['memory', n, 'size'],
        `a board has at most ${formatSize(MAX_MEMORY_BYTES)} of memory. Use less, or mirrors.`,
      );
    }
    const bases = [
      claims.range(['memory', n, 'address'], name, address, space, size),
      ...mirrors.map((mirror, m) => claims.range(['memory', n, 'mirrors', m], name, mirror, space, size)),
    ];
    if (type === 'ram' && writable === false) {
      throw new BoardMistake(['memory', n, 'writable'], 'RAM is always writable. Make its type "rom".');
    }
    return {
      name,
      bases,
      size,
      rom: type !== 'ram',
      writable: writable ?? type === 'ram',
      waitStates,
      burstWaitStates,
      flash: resolveFlash(entry, bases, ['memory', n]),
    };
  });
}

function resolveStub(
  { size = 4, value, values, writable }: NonNullable<BoardFile['devices']>[number],
  path: Path,
): StubOptions {
  const bytes = parseSize(size);
  if (values?.length === 0) throw new BoardMistake([...path, 'values'], 'the list is empty. Give at least one value.');
  if (values && (value !== undefined || writable || bytes !== 4)) {
    throw new BoardMistake(
      [...path, 'values'],
      'a sequence is one read-only word. Remove "value", "writable" and "size".',
    );
  }
  return {
    size: bytes,
    value: value === undefined ? undefined : parseInteger(value),
    values: values?.map((each) => parseInteger(each) as number),
    writable,
  };
}

function resolveDevices({ devices = [] }: BoardFile, claims: Claims, inherited: Inherited): DeviceSpec[] {
  const inheritsController = inherited.devices.some(({ type }) => type === 'tx3904-irc');
  const controller = devices.findIndex(({ type }) => type === 'tx3904-irc');
  return devices.map((device, n) => {
    const {
      type,
      address,
      space,
      waitStates = 0,
      interrupt,
      stride,
      divider,
      paced,
      backlog,
      watchdog,
      simulator,
    } = device;
    const kind: DeviceKind = DEVICE_KINDS[type];
    const applies = {
      to: kind.serial,
      stride: type === '16550',
      clock: type === '16550',
      paced: kind.serial && type !== 'pal',
      backlog: kind.serial,
      divider: type === 'timer' || type === 'tx3904-timer',
      watchdog: type === 'tx3904-timer',
      simulator: type === 'tx3904-irc' || type === 'tx3904-timer',
      interrupt: type !== 'tx3904-irc' && type !== 'pal' && type !== 'stub',
      size: type === 'stub',
      value: type === 'stub',
      values: type === 'stub',
      writable: type === 'stub',
    };
    for (const key of Object.keys(applies) as (keyof typeof applies)[]) {
      if (key in device && !applies[key])
        throw new BoardMistake(['devices', n, key], `a ${type} has no such setting. Remove it.`);
    }
    if (type === 'tx3904-irc' && (n !== controller || inheritsController)) {
      throw new BoardMistake(['devices', n], 'one interrupt controller drives all the pins. Remove this second one.');
    }
    if (typeof interrupt === 'object' && controller < 0 && !inheritsController) {
      throw new BoardMistake(
        ['devices', n, 'interrupt'],
        'the board has no interrupt controller. Add a "tx3904-irc", or give a CPU pin from 0 to 5.',
      );
    }
    const name = claims.name(['devices', n], device.name, type === '16550' ? 'uart' : type);
    const stub = type === 'stub' ? resolveStub(device, ['devices', n]) : {};
    const size = kind.size({ stride, ...stub });
    const paddr = claims.range(['devices', n, 'address'], name, address, space, size);
    const line = typeof interrupt === 'number' ? { pin: interrupt } : interrupt;
    const to = kind.serial ? (device.to ?? 'console') : undefined;
    const clock = device.clock === undefined ? undefined : parseFrequency(device.clock);
    const options = { stride, divider, paced, clock, watchdog, simulator, ...stub };
    return { name, type, paddr, size, waitStates, interrupt: line, to, backlog, ...options };
  });
}

/**
 * Turns a file of the right shape into a board without its contents, or throws a BoardMistake. Its parts come after
 * those of the `base` that it extends, and replace any of the same name.
 */
export function resolveBoard(file: BoardFile, defaultName: string, base?: Board): Board {
  const names = [...(file.memory ?? []), ...(file.devices ?? [])].map(({ name }) => name);
  const isKept = ({ name }: { name: string }): boolean => !names.includes(name);
  const inherited = { regions: base?.regions.filter(isKept) ?? [], devices: base?.devices.filter(isKept) ?? [] };
  const claims = new Claims(names, inherited);
  const regions = [...inherited.regions, ...resolveMemory(file, claims, inherited)];
  const devices = [...inherited.devices, ...resolveDevices(file, claims, inherited)];
  if (Math.max(regions.length, devices.length) > MAX_PARTS) {
    throw new BoardMistake(
      ['extends'],
      `together they have over ${MAX_PARTS} memories or devices. Join or remove some.`,
    );
  }
  return {
    name: file.name ?? defaultName,
    clockHz: parseFrequency(file.clock ?? base?.clockHz ?? DEFAULT_CLOCK_HZ) as number,
    endian: file.endian ?? base?.endian,
    halfSpeedBus: file.halfSpeedBus ?? base?.halfSpeedBus ?? false,
    monitor: file.monitor ?? base?.monitor ?? true,
    openBus: file.openBus === undefined ? base?.openBus : parseInteger(file.openBus),
    regions,
    devices,
    contents: [],
  };
}
