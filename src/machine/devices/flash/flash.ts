import { type Device, type DeviceHost, merge } from '../device.js';
import { type ChipState, FlashChip, idleChip } from './chip.js';
import { type FlashPart, sectorSpan } from './part.js';

/** The memory that a flash keeps its contents in, by the offsets of words. */
export interface FlashArray {
  read(offset: number): number;
  write(offset: number, value: number, lanes: number): void;
  /** Whether firmware's reads have to come to the device. Otherwise they are as fast as those of any memory. */
  divertReads(diverted: boolean): void;
}

/** The part of a 32-bit word that one chip drives in one bus cycle. */
interface Cell {
  readonly chip: FlashChip;
  readonly shift: number;
  readonly lanes: number;
  /** In the chip's own bytes, for the word at offset 0. */
  readonly offset: number;
}

/** Parallel NOR flash: one chip, or several side by side. An access that is wider than their bus takes several cycles. */
export class Flash implements Device {
  readonly requesting: boolean = false;
  private readonly chips: readonly FlashChip[];
  /** In address order. */
  private readonly cells: readonly Cell[];
  /** As of `update`, which comes before each access. */
  private now: number = 0;

  constructor(
    { bigEndian, clockHz }: Pick<DeviceHost, 'bigEndian' | 'clockHz'>,
    private readonly part: FlashPart,
    private readonly array: FlashArray,
  ) {
    const { width, chips } = part;
    this.chips = Array.from(
      { length: chips },
      (_, n) => new FlashChip(part, clockHz, (sector) => this.erase(this.chips[n], sector)),
    );
    this.cells = Array.from({ length: 32 / width }, (_, n) => {
      const shift = bigEndian ? 32 - width * (n + 1) : width * n;
      const lanes = (-1 >>> (32 - width)) << shift;
      return { chip: this.chips[n % chips], shift, lanes, offset: (Math.floor(n / chips) * width) / 8 };
    });
  }

  get state(): { chips: ChipState[] } {
    return { chips: this.chips.map(({ state }) => state) };
  }

  set state({ chips }: { chips: ChipState[] }) {
    for (const [n, chip] of this.chips.entries()) chip.state = chips[n];
  }

  read(offset: number, lanes: number): number {
    return this.gather(offset, lanes);
  }

  peek(offset: number): number {
    return this.gather(offset, 0);
  }

  write(offset: number, value: number, lanes: number): void {
    // A chip has no byte enables. We take the lanes that nothing drives as ones, which program nothing.
    const data = value | ~lanes;
    for (const cell of this.cells) {
      if ((cell.lanes & lanes) === 0) continue;
      const programs = cell.chip.write(this.chipOffset(offset, cell), data >>> cell.shift, this.now);
      if (programs) this.array.write(offset, this.array.read(offset) & data, cell.lanes);
    }
  }

  /** It abandons the work in hand. Sectors that have been erased stay so. */
  reset(): void {
    for (const chip of this.chips) chip.state = idleChip();
  }

  update(now: number): number {
    let next = Number.POSITIVE_INFINITY;
    for (const chip of this.chips) next = Math.min(next, chip.update(now));
    this.now = now;
    this.array.divertReads(this.chips.some((chip) => !chip.readsArray));
    return next;
  }

  moveEpoch(clocks: number): void {
    for (const { state } of this.chips) state.endsAt = Math.max(0, state.endsAt - clocks);
  }

  /** The word at `offset`. The chips on these lanes hear of the read. */
  private gather(offset: number, heardLanes: number): number {
    let word = this.array.read(offset);
    for (const cell of this.cells) {
      const at = this.chipOffset(offset, cell);
      const answer = cell.chip.peek(at);
      if (answer === undefined) continue;
      word = merge(word, answer << cell.shift, cell.lanes);
      if (cell.lanes & heardLanes) cell.chip.noteRead(at);
    }
    return word;
  }

  private chipOffset(offset: number, cell: Cell): number {
    return offset / this.part.chips + cell.offset;
  }

  private erase(chip: FlashChip, sector: number): void {
    const { start, size } = sectorSpan(this.part, sector);
    const { chips } = this.part;
    const lanes = this.cells.reduce((all, cell) => (cell.chip === chip ? all | cell.lanes : all), 0);
    for (let offset = start * chips; offset < (start + size) * chips; offset += 4) this.array.write(offset, -1, lanes);
  }
}
