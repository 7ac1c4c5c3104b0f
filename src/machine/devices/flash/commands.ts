// The AMD command set, as sequences of writes. Only the low byte of the data counts, and the low 11 bits of the address.

/** What a whole sequence asks for. */
export type Command = 'reset' | 'autoselect' | 'query' | 'program' | 'bypass' | 'erase sector' | 'erase chip';

/** How far into a sequence a chip is. */
export type Progress = 'start' | 'unlocking' | 'unlocked' | 'erase' | 'erase unlocking' | 'erase unlocked';

/** The data of commands that are a single write, to any address. */
export const enum Code {
  EraseSector = 0x30,
  Resume = 0x30,
  LeaveBypass = 0x90,
  Program = 0xa0,
  Suspend = 0xb0,
  Reset = 0xf0,
}

/** With no address, any will do. */
type Cycle = readonly [data: number, address: number | undefined, next: Progress | Command];

const ADDRESS_BITS: number = 0x7ff;

const CYCLES: Readonly<Record<Progress, readonly Cycle[]>> = {
  start: [
    [0xaa, 0x555, 'unlocking'],
    [0x98, 0x055, 'query'],
    [0x98, 0x555, 'query'],
  ],
  unlocking: [[0x55, 0x2aa, 'unlocked']],
  unlocked: [
    [0x90, 0x555, 'autoselect'],
    [Code.Program, 0x555, 'program'],
    [0x20, 0x555, 'bypass'],
    [0x80, 0x555, 'erase'],
  ],
  erase: [[0xaa, 0x555, 'erase unlocking']],
  'erase unlocking': [[0x55, 0x2aa, 'erase unlocked']],
  'erase unlocked': [
    [Code.EraseSector, undefined, 'erase sector'],
    [0x10, 0x555, 'erase chip'],
  ],
};

export function isProgress(next: Progress | Command): next is Progress {
  return next in CYCLES;
}

/** A write that fits no sequence abandons the one in hand. */
export function decodeCycle(progress: Progress, address: number, data: number): Progress | Command {
  if (data === Code.Reset) return 'reset';
  for (const [wantedData, wantedAddress = address & ADDRESS_BITS, next] of CYCLES[progress]) {
    if (data === wantedData && (address & ADDRESS_BITS) === wantedAddress) return next;
  }
  return 'start';
}
