import { type Memory, Page } from '../../chip/memory.js';
import { atOnce, BYTES_PER_STEP, type Steps } from '../../common/steps.js';
import { UserError } from '../../common/user-error.js';
import type { Endian, Image } from '../../program/image.js';
import type { Board } from '../board/board.js';
import type { Machine, MachineState } from '../machine.js';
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
  /** The machine's other files, for the same. */
  readonly loads?: readonly Image[];
  readonly symbolFiles?: readonly Image[];
}

/** All of a snapshot but the contents of its pages. */
export type SnapshotHead = Omit<Snapshot, 'memory'>;

/** Takes whole pages, by their offset in `Snapshot.memory`. */
export interface PageSink {
  write(offset: number, bytes: Uint8Array): void;
}

const PAGES_PER_STEP: number = BYTES_PER_STEP / Page.Size;
const BLANK_PAGE: Uint8Array = new Uint8Array(Page.Size);

function pageBytes(memory: Memory, page: number): Uint8Array {
  return memory.bytes.subarray(page * Page.Size, (page + 1) * Page.Size);
}

/** A snapshot's pages, by their numbers in this memory. */
function pageNumbers({ regions }: Memory, { pages }: SnapshotHead): number[] {
  const lists = regions.map(({ offset }, n) => pages[n].map((page) => offset / Page.Size + page));
  return ([] as number[]).concat(...lists);
}

/** The machine must not change until this and `copyPages` are over. */
export function* describeMachine(machine: Machine, image: Image | undefined): Steps<SnapshotHead> {
  const { memory } = machine.core;
  const { board, endian, semihosting, sdbbp, argv } = machine.options;
  const pages: number[][] = [];
  for (const { offset, size } of memory.regions) {
    const used: number[] = [];
    for (let n = 0, page = offset / Page.Size; n * Page.Size < size; n++, page++) {
      if (memory.usedPages.has(page) && Buffer.compare(pageBytes(memory, page), BLANK_PAGE) !== 0) used.push(n);
      if (n % PAGES_PER_STEP === 0) yield 'busy';
    }
    pages.push(used);
  }
  const settings = { board: { ...board, contents: [], images: [] }, endian, semihosting, sdbbp, argv };
  return { name: 'The snapshot', ...settings, state: machine.save(), pages, ...(image?.set ?? { image }) };
}

/** What `Snapshot.memory` holds, a few pages at a time. */
export function* copyPages(memory: Memory, head: SnapshotHead, signal?: AbortSignal): Generator<Uint8Array> {
  const numbers = pageNumbers(memory, head);
  for (let n = 0; n < numbers.length; n += PAGES_PER_STEP) {
    signal?.throwIfAborted();
    yield Buffer.concat(numbers.slice(n, n + PAGES_PER_STEP).map((page) => pageBytes(memory, page)));
  }
}

export function takeSnapshot(machine: Machine, image: Image | undefined): Snapshot {
  const { memory } = machine.core;
  const head = atOnce(describeMachine(machine, image));
  return { ...head, memory: Buffer.concat(pageNumbers(memory, head).map((page) => pageBytes(memory, page))) };
}

/** Fills in a new machine on the snapshot's board. One from the fast model starts with empty caches. */
export class Restoration implements PageSink {
  private readonly state: MachineState;
  private readonly numbers: readonly number[];

  constructor(
    private readonly machine: Machine,
    head: SnapshotHead,
  ) {
    this.state = withDefaults(machine, head.state);
    if (this.state.core.timing && !machine.core.timing) {
      throw new UserError(`${head.name} holds caches, which the fast model does not have. Use --timing accurate.`);
    }
    const fault = findFault(machine, this.state);
    if (fault) throw new UserError(`${head.name} does not fit this machine: ${fault}.`);
    this.numbers = pageNumbers(machine.core.memory, head);
  }

  write(offset: number, bytes: Uint8Array): void {
    const { memory } = this.machine.core;
    const words = new Int32Array(Page.Words);
    for (let at = 0; at < bytes.length; at += Page.Size) {
      const page = this.numbers[(offset + at) / Page.Size];
      new Uint8Array(words.buffer).set(bytes.subarray(at, at + Page.Size));
      memory.writePage(page, words);
      // Or history's first checkpoint would have all of them to seal.
      memory.seal(page);
    }
  }

  /** For when every page has been written. */
  finish(): Machine {
    this.machine.restore(this.state);
    return this.machine;
  }
}

/** State that an earlier release did not keep starts as it does at power-on. */
function withDefaults(machine: Machine, state: MachineState): MachineState {
  const fresh = machine.save();
  const devices = { ...state.devices };
  for (const { name } of machine.board.devices) {
    if (devices[name]) devices[name] = { ...(fresh.devices[name] as object), ...devices[name] };
  }
  const core = { interruptedAt: [], interruptedMasked: [], interruptedSwitchedOut: 0, ...state.core };
  return { ...fresh, ...state, core, clock: { ...fresh.clock, ...state.clock }, devices };
}

/** A checksum shows that a file is as it was written, and not that we wrote it. */
function findFault(machine: Machine, state: MachineState): string | undefined {
  const fresh = machine.save();
  const [ours, theirs] = [fresh, state].map(({ devices }) => Object.keys(devices).sort().join(', ') || 'none');
  if (ours !== theirs)
    return `its devices are ${theirs}, and the machine's are ${ours}. Open it from the library, with the same devices, or with the same --plugin`;
  const bus = state.core.timing?.bus as { writes: object; oldest: number } | undefined;
  const builtIn = [...machine.board.devices, ...machine.board.regions.filter(({ flash }) => flash)];
  const place =
    mismatch({ ...fresh.core, timing: state.core.timing && fresh.core.timing }, state.core, 'core') ??
    mismatch(fresh.board, state.board, 'board') ??
    mismatch(fresh.unfinishedLine, state.unfinishedLine, 'the console') ??
    mismatch(fresh.clock, state.clock, 'clock') ??
    builtIn.map(({ name }) => mismatch(fresh.devices[name], state.devices[name], name)).find(Boolean) ??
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
