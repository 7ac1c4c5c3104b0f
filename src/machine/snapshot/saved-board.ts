import { hex32 } from '../../common/hex.js';
import { type Board, type MemorySpec, typeOf } from '../board/board.js';
import { resolveBoard } from '../board/resolve.js';
import { BOARD_VERSION, type BoardFile, type MemoryEntry } from '../board/schema.js';

/** A snapshot must not be able to make us open a file or a port, so such serial ports go to the console. */
function consoleOrNone(to: string | undefined): string | undefined {
  return to?.includes(':') ? 'console' : to;
}

function describeMemory(region: MemorySpec): MemoryEntry {
  const { name, size, rom, writable, waitStates, burstWaitStates, flash } = region;
  const [address, ...mirrors] = region.bases;
  const place = { address, space: 'physical', mirrors, size } as const;
  const entry = { name, type: typeOf(region), ...place, waitStates, burstWaitStates };
  if (!flash) return { ...entry, writable: (rom && writable) || undefined };
  const { sectors, manufacturerId, deviceId, programSeconds, eraseSeconds, ...wiring } = flash;
  return {
    ...entry,
    ...wiring,
    sectors: [...sectors],
    manufacturerId: hex32(manufacturerId),
    deviceId: deviceId.length > 1 ? deviceId.map(hex32) : hex32(deviceId[0]),
    programTime: `${programSeconds}s`,
    eraseTime: `${eraseSeconds}s`,
  };
}

/** The board in the format of board files, which has its own promise to stay readable. */
export function describeBoard({ clockHz, endian, halfSpeedBus, monitor, openBus, regions, devices }: Board): BoardFile {
  return {
    version: BOARD_VERSION,
    clock: clockHz,
    endian,
    halfSpeedBus,
    monitor,
    openBus,
    memory: regions.map(describeMemory),
    devices: devices.map(({ paddr, size, values, interrupt: line, to, ...rest }) => {
      const interrupt = line && 'pin' in line ? line.pin : line;
      const stub = rest.type === 'stub' ? { size, values: values && [...values] } : {};
      return { ...rest, ...stub, address: paddr, space: 'physical', interrupt, to: consoleOrNone(to) };
    }),
  };
}

export function reviveBoard(file: BoardFile, name: string): Board {
  const board = resolveBoard(file, name);
  return { ...board, devices: board.devices.map((each) => ({ ...each, to: consoleOrNone(each.to) })) };
}
