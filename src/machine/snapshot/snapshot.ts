import { Page } from '../../chip/memory.js';
import type { BusUnit } from '../../chip/timing/bus-unit.js';
import type { Board } from '../board/board.js';
import type { Endian, Image } from '../images/image.js';
import type { Machine, MachineState } from '../machine.js';
import { UserError } from '../user-error.js';
import type { Resumption } from './resumption.js';

/** A whole machine at one moment, as plain data. */
export interface Snapshot {
  /** What messages call it. */
  readonly name: string;
  readonly board: Board;
  readonly endian: Endian;
  readonly semihosting: boolean;
  readonly sdbbp: 'host' | 'guest';
  readonly argv: readonly string[];
  readonly state: MachineState;
  /** Only the library writes and reads this. */
  readonly resumption?: Resumption;
  /** For each region of the board, the numbers within it of the pages that are not blank. */
  readonly pages: readonly (readonly number[])[];
  /** Those pages in order, as little-endian words. */
  readonly memory: Uint8Array;
  /** For its symbols, and for a reset. */
  readonly image: Image | undefined;
}

export function takeSnapshot(machine: Machine, image: Image | undefined): Snapshot {
  const { memory } = machine.core;
  const { board, endian, semihosting, sdbbp, argv } = machine.options;
  const used = [...memory.usedPages].filter((page) => memory.pageWords(page).some(Boolean)).sort((a, b) => a - b);
  const words = new Int32Array(used.length * Page.Words);
  for (const [n, page] of used.entries()) words.set(memory.pageWords(page), n * Page.Words);
  const pages = memory.regions.map((region) =>
    used
      .filter((page) => memory.regionOf(page * Page.Words) === region)
      .map((page) => page - region.offset / Page.Size),
  );
  const settings = { board: { ...board, contents: [] }, endian, semihosting, sdbbp, argv };
  return {
    name: 'The snapshot',
    ...settings,
    state: machine.save(),
    pages,
    memory: new Uint8Array(words.buffer),
    image,
  };
}

/** Fills in a new machine on the snapshot's board. One from the fast model starts with empty caches. */
export function restoreSnapshot(machine: Machine, { name, state: saved, pages, memory: bytes }: Snapshot): void {
  const { memory, timing } = machine.core;
  const state = withDefaults(machine, saved);
  if (state.core.timing && !timing) {
    throw new UserError(`${name} holds caches, which the fast model does not have. Use --timing accurate.`);
  }
  const fault = findFault(machine, state);
  if (fault) throw new UserError(`${name} does not fit this machine: ${fault}.`);
  const page = new Int32Array(Page.Words);
  let at = 0;
  for (const [n, { offset }] of memory.regions.entries()) {
    for (const number of pages[n]) {
      new Uint8Array(page.buffer).set(bytes.subarray(at, at + Page.Size));
      memory.writePage(offset / Page.Size + number, page);
      at += Page.Size;
    }
  }
  machine.restore(state);
}

/** State that an earlier release did not keep starts as it does at power-on. */
function withDefaults(machine: Machine, state: MachineState): MachineState {
  const fresh = machine.save();
  const devices = { ...state.devices };
  for (const { name } of machine.board.devices) {
    if (devices[name]) devices[name] = { ...(fresh.devices[name] as object), ...devices[name] };
  }
  return { ...fresh, ...state, clock: { ...fresh.clock, ...state.clock }, devices };
}

/** A checksum shows that a file is as it was written, and not that we wrote it. */
function findFault(machine: Machine, state: MachineState): string | undefined {
  const fresh = machine.save();
  const [ours, theirs] = [fresh, state].map(({ devices }) => Object.keys(devices).sort().join(', ') || 'none');
  if (ours !== theirs)
    return `its devices are ${theirs}, and the machine's are ${ours}. Open it from the library, with the same devices`;
  const bus = state.core.timing?.bus as BusUnit | undefined;
  const place =
    mismatch({ ...fresh.core, timing: state.core.timing && fresh.core.timing }, state.core, 'core') ??
    mismatch(fresh.board, state.board, 'board') ??
    mismatch(fresh.unfinishedLine, state.unfinishedLine, 'the console') ??
    mismatch(fresh.clock, state.clock, 'clock') ??
    machine.board.devices.map(({ name }) => mismatch(fresh.devices[name], state.devices[name], name)).find(Boolean) ??
    (bus && !Object.hasOwn(bus.writes, bus.oldest) ? 'the write buffer' : undefined);
  return place && `${place} is malformed. Save it again`;
}

/** The first place at which `value` has another shape than `model`. An empty list stands for any list. */
function mismatch(model: unknown, value: unknown, place: string): string | undefined {
  if (model === undefined || model === null) return undefined;
  if (value === undefined || value === null || value.constructor !== model.constructor) return place;
  if (typeof model !== 'object' || (Array.isArray(model) && model.length === 0)) return undefined;
  if (Object.keys(value).some((key) => !Object.hasOwn(model, key))) return place;
  for (const [key, part] of Object.entries(model)) {
    const found = mismatch(part, (value as Record<string, unknown>)[key], `${place}.${key}`);
    if (found) return found;
  }
  return undefined;
}
