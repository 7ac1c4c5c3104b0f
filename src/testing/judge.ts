import { toPhysical, virtualSpans } from '../chip/segments.js';
import { hex32 } from '../common/hex.js';
import { parseAddress } from '../common/quantities.js';
import { UserError } from '../common/user-error.js';
import type { Debugger } from '../debug/debugger.js';
import { placeOf } from '../debug/ending.js';
import { quoteLine } from '../debug/faults.js';
import { OutputWait } from '../debug/output-wait.js';
import type { Stop, UnattendedRun } from '../debug/stop.js';
import { symbolsNamed } from '../program/symbols.js';

/** How to tell whether firmware has passed, besides by its exit status. */
export interface Criteria {
  readonly passOn: readonly RegExp[];
  readonly failOn: readonly RegExp[];
  /** Symbols or addresses. */
  readonly passAt: readonly string[];
  readonly failAt: readonly string[];
  /** Of the board's time. */
  readonly maxSeconds: number | undefined;
}

export interface Judgement {
  readonly passed: boolean;
  /** Why, in one line. */
  readonly message: string;
}

/** Every address at which the program can reach the code of that name. */
function addressesOf({ image, machine }: Debugger, place: string, flag: string): number[] {
  const symbols = symbolsNamed(image, place);
  const number = /^0x/i.test(place) ? parseAddress(place) : undefined;
  const addresses =
    number === undefined ? symbols.filter(({ kind }) => kind !== 'object').map(({ address }) => address) : [number];
  if (addresses.length === 0) {
    const problem = symbols.length > 0 ? `"${place}" is data` : `there is no symbol "${place}"`;
    throw new UserError(
      `${flag}: ${problem} in ${image?.name ?? 'the snapshot'}. Name a function that was not inlined, or an address with its 0x.`,
    );
  }
  const wrong = addresses.find(
    (address) => address % 4 !== 0 || address >= 2 ** 32 || machine.space.reachable(address, 4) < 4,
  );
  if (wrong !== undefined)
    throw new UserError(`${flag}: no instruction can be at ${place} (${hex32(wrong)}). Check it against the board.`);
  return addresses.flatMap((address) => virtualSpans(toPhysical(address), 4).map(({ vaddr }) => vaddr));
}

/** Applies the criteria to one run. Where a pass and a failure coincide, it is a failure. */
export class Judge {
  /** What to add to the action that starts the run. */
  readonly run: Pick<UnattendedRun, 'seconds' | 'output'>;
  private readonly places: Map<number, Judgement> = new Map();

  constructor(
    private readonly target: Debugger,
    private readonly criteria: Criteria,
  ) {
    const { passOn, failOn, passAt, failAt, maxSeconds } = criteria;
    const { clock, board } = target.machine;
    const { lines } = target.machine.output;
    const output = passOn.length + failOn.length > 0 ? new OutputWait(lines, clock, board.clockHz) : undefined;
    output?.start([...passOn, ...failOn]);
    this.run = { seconds: maxSeconds, output };
    for (const place of passAt) this.mark(place, '--pass-at', true);
    for (const place of failAt) this.mark(place, '--fail-at', false);
  }

  /** A sentence on what was needed for a pass, to follow one on another ending. Empty if an exit would have done. */
  get awaited(): string {
    const { passOn, passAt } = this.criteria;
    const awaited = [
      ...passOn.map((pattern) => `a line that matches ${pattern}`),
      ...passAt.map((place) => `reaching ${place}`),
    ];
    return awaited.length > 0 ? ` Still awaited: ${awaited.join(', or ')}.` : '';
  }

  /** Undefined if the criteria have nothing to say about this ending. */
  judge(stop: Stop): Judgement | undefined {
    const line = this.run.output?.match;
    const place = this.places.get(this.target.pc);
    const failOn = this.criteria.failOn.find((pattern) => line !== undefined && pattern.test(line));
    if (failOn) return { passed: false, message: `The line ${quoteLine(line as string)} matches --fail-on ${failOn}.` };
    if (place && (stop.kind === 'breakpoint' || !place.passed)) return place;
    if (line !== undefined) return { passed: true, message: `The line ${quoteLine(line)} matches --pass-on.` };
    if (stop.kind !== 'exited' || this.awaited === '') return undefined;
    return { passed: false, message: `Exited with status ${stop.status} ${placeOf(this.target)}.${this.awaited}` };
  }

  private mark(place: string, flag: string, passed: boolean): void {
    for (const vaddr of addressesOf(this.target, place, flag)) {
      this.places.set(vaddr, { passed, message: `Reached ${flag} ${place}.` });
      this.target.addPoint({ kind: 'software', vaddr, size: 4 });
    }
  }
}
