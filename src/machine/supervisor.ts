import type { Core } from '../chip/core.js';
import { Cp0 } from '../chip/cp0.js';
import { type Trap, vectorOf } from '../chip/exceptions.js';
import type { Supervisor, UnmappedAccess } from '../chip/ports.js';
import type { AddressSpace } from './address-space.js';
import type { IgnoredFlashCommands } from './board/flash-commands.js';
import type { Peripherals } from './board/peripherals.js';
import type { UnmappedAccesses } from './board/unmapped.js';
import type { BoardState } from './inputs.js';
import type { StormDetector } from './interrupt-storm.js';
import type { Journal } from './journal.js';
import { type Outcome, PROBED } from './outcome.js';
import type { Probe } from './probe.js';
import type { Semihosting } from './semihosting/semihosting.js';

/** What a supervisor needs of its machine. */
export interface Supervised {
  readonly core: Pick<Core, 'cpu'>;
  readonly space: Pick<AddressSpace, 'holdsCode'>;
  readonly peripherals: Pick<Peripherals, 'takeInterrupt'>;
  readonly storms: Pick<StormDetector, 'interrupt'>;
  readonly unmapped: Pick<UnmappedAccesses, 'note'>;
  readonly flashCommands: Pick<IgnoredFlashCommands, 'note'>;
  readonly semihosting: Pick<Semihosting, 'enter' | 'trap'> | undefined;
  readonly journal: Pick<Journal, 'replaying'> | undefined;
  readonly probe: Probe | undefined;
  readonly state: BoardState;
  readonly inLongCall: boolean;
  outcome: Outcome;
  passEvent(): number | undefined;
}

/** Answers the chip's questions. Semihosting gets the calls that are its own, and the probe may stop at the rest. */
export class MachineSupervisor implements Supervisor {
  /** Hears of each fetch or load that gets a stale value from a cache. */
  onStale: ((trap: Trap) => void) | undefined;

  constructor(
    private readonly machine: Supervised,
    /** Who handles the program's own SDBBP and single-step exceptions. */
    private readonly sdbbp: 'host' | 'guest',
  ) {}

  intercept(pc: number): 'proceed' | 'stop' | 'served' {
    const { machine } = this;
    if (!machine.inLongCall && machine.probe?.breakpoint(pc)) return this.stop(PROBED);
    return machine.semihosting?.enter(pc) ?? 'proceed';
  }

  access(vaddr: number, size: number, write: boolean): boolean {
    if (!this.machine.probe?.access(vaddr, size, write)) return false;
    this.stop(PROBED);
    return true;
  }

  stopsBeforeInput(): boolean {
    if (!this.machine.probe?.console?.reading()) return false;
    this.stop(PROBED);
    return true;
  }

  unmapped(access: UnmappedAccess): void {
    const { journal, unmapped, core } = this.machine;
    if (!journal?.replaying) unmapped.note(access, core.cpu.pc, core.cpu.instructions);
  }

  romStore(paddr: number, value: number, lanes: number): void {
    this.machine.flashCommands.note(paddr, value, lanes);
  }

  trap(trap: Trap): 'take' | 'stop' | 'ignore' {
    const { semihosting, probe, state, core } = this.machine;
    if (trap.name === 'Stale') {
      this.onStale?.(trap);
      return probe?.trap(trap, false) ? this.stop(PROBED) : 'take';
    }
    const served = semihosting?.trap(trap);
    if (served) return served;
    const passed = state.pass?.at === core.cpu.instructions && state.pass.name === trap.name;
    if (!passed && !this.hasHandler(trap)) return this.stop({ kind: 'unhandled', trap });
    if (probe?.trap(trap, passed)) return this.stop(PROBED);
    if (passed) return 'ignore';
    if (trap.name === 'Int') this.takeInterrupt();
    return 'take';
  }

  cycleLimitReached(): number | undefined {
    return this.machine.passEvent();
  }

  hasHandler(trap: Trap): boolean {
    if (trap.name === 'BlankRom' || trap.name === 'BusyFlash') return false;
    if ((trap.name === 'DBp' || trap.name === 'DSS') && this.sdbbp === 'host') return false;
    return this.machine.space.holdsCode(vectorOf(this.machine.core.cpu, trap));
  }

  private takeInterrupt(): void {
    const { storms, peripherals, core } = this.machine;
    storms.interrupt();
    peripherals.takeInterrupt(core.cpu.cp0[Cp0.Status] >> 10);
  }

  private stop(outcome: Outcome): 'stop' {
    this.machine.outcome = outcome;
    return 'stop';
  }
}
