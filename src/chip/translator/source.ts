import { isBlankRom } from '../blank-rom.js';
import type { Core } from '../core.js';
import { Op, RFE } from '../opcodes.js';
import { BCnt } from '../protection-unit.js';
import { decode, hasDelaySlot, type Instruction, Kind } from './decode.js';
import type { ExecutionProfile } from './execution-profile.js';
import { needsHost } from './mode.js';

/** An instruction, or a branch together with its delay slot. */
export interface Unit {
  readonly instruction: Instruction;
  readonly slot: Instruction | undefined;
}

/** The guest code that can be translated in the core's present mode. */
export class Source {
  private readonly units: Map<number, Unit | undefined> = new Map();

  constructor(
    private readonly core: Core,
    readonly profile: ExecutionProfile,
  ) {}

  /** Undefined if the interpreter has to run it. */
  unitAt(pc: number): Unit | undefined {
    if (!this.units.has(pc)) this.units.set(pc, this.read(pc));
    return this.units.get(pc);
  }

  private read(pc: number): Unit | undefined {
    const instruction = this.fetch(pc);
    if (!instruction || !hasDelaySlot(instruction)) return instruction && { instruction, slot: undefined };
    const slot = this.fetch((pc + 4) | 0);
    if (!slot || slot.condition || hasDelaySlot(slot)) return undefined;
    // The link is written after the slot, so that a slot that fails can leave from before its branch.
    const { link, writes } = instruction;
    const clashes = link !== 0 && (writes === 0 || ((slot.reads | slot.writes) & writes) !== 0);
    return clashes ? undefined : { instruction, slot };
  }

  private fetch(pc: number): Instruction | undefined {
    const { cpu, memory, intercepts, protection, timing } = this.core;
    const { userMode } = cpu;
    const index = memory.indexOf(pc);
    if (index === 0 || pc & 3 || (userMode && pc < 0)) return undefined;
    const isDevice = this.profile.reachesDevice(pc);
    if (isBlankRom(memory, index) || ((isDevice || memory.words[index] === RFE) && needsHost(this.core)))
      return undefined;
    const op: Op = memory.words[index] >>> 26;
    if (timing && (!timing.bus.isPlain(pc) || timing.holdsOldCode(pc) || op === Op.SWL || op === Op.SWR))
      return undefined;
    const condition = intercepts.conditions.get(pc);
    if ((intercepts.has(pc) && !condition) || protection.check(pc, BCnt.IFch, userMode) !== 0) return undefined;
    const decoded = decode(pc, memory.words[index], userMode);
    const instruction = decoded && isDevice ? { ...decoded, kind: Kind.Hosted } : decoded;
    return instruction && condition ? { ...instruction, condition } : instruction;
  }
}
