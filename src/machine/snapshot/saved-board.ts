import type { Board } from '../board/board.js';
import { resolveBoard } from '../board/resolve.js';
import { BOARD_VERSION, type BoardFile } from '../board/schema.js';

/** A snapshot must not be able to make us open a file or a port, so such serial ports go to the console. */
function consoleOrNone(to: string | undefined): string | undefined {
  return to?.includes(':') ? 'console' : to;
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
    memory: regions.map(({ name, bases: [address, ...mirrors], size, rom, writable, waitStates, burstWaitStates }) => {
      const kind = rom ? ({ type: 'rom', writable: writable || undefined } as const) : ({ type: 'ram' } as const);
      return { name, ...kind, address, space: 'physical', mirrors, size, waitStates, burstWaitStates };
    }),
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
