import type { Core } from '../chip/core.js';
import { Cause, Config, Cp0, Status } from '../chip/cp0.js';
import type { Cpu } from '../chip/cpu.js';
import type { Trap } from '../chip/exceptions.js';
import { transferAsMaster } from '../chip/external-master.js';
import { PROTECTION_UNIT_ADDRESS } from '../chip/protection-unit.js';
import type { AddressSpace } from './address-space.js';
import type { Peripherals } from './board/peripherals.js';

/** Everything that the outside world can do to a machine, as plain data. */
export type Input =
  | { readonly kind: 'memory'; readonly vaddr: number; readonly bytes: Uint8Array }
  | { readonly kind: 'register' | 'cp0' | 'protection'; readonly index: number; readonly value: number }
  /** With `branchPc`, into the delay slot of a branch that goes on to `nextPc`. */
  | { readonly kind: 'jump'; readonly pc: number; readonly nextPc?: number; readonly branchPc?: number }
  | { readonly kind: 'irq' | 'condition'; readonly line: number; readonly on: boolean }
  | { readonly kind: 'serial'; readonly port: string; readonly bytes: Uint8Array }
  | { readonly kind: 'device'; readonly name: string; readonly changes: object }
  /** The external master writes `values`, or else reads. */
  | { readonly kind: 'dma'; readonly paddr: number; readonly count: number; readonly values?: readonly number[] }
  | { readonly kind: 'hold-interrupts'; readonly on: boolean }
  /** Lets the program go past the unhandled trap at which it stands. */
  | { readonly kind: 'pass'; readonly name: Trap['name'] }
  | { readonly kind: 'nmi' | 'reset' };

/** What inputs leave behind on the board, besides the state of the chip and the devices. */
export interface BoardState {
  /** Interrupt lines asserted from outside. */
  forcedLines: number;
  pass: { readonly name: Trap['name']; readonly at: number } | undefined;
}

/** All that an input may change. */
export interface InputTarget {
  readonly core: Core;
  readonly space: Pick<AddressSpace, 'write'>;
  readonly peripherals: Pick<Peripherals, 'receive' | 'change'>;
  readonly state: BoardState;
  lastTransfer: readonly number[];
  reset(): void;
}

export function applyInput(machine: InputTarget, input: Input): void {
  const { core, state } = machine;
  const { cpu } = core;
  switch (input.kind) {
    case 'memory':
      machine.space.write(input.vaddr, input.bytes);
      break;
    case 'register':
      if (input.index !== 0) cpu.regs[input.index] = input.value;
      break;
    case 'cp0':
      forceCp0(cpu, input.index, input.value);
      break;
    case 'protection':
      core.protection.write(PROTECTION_UNIT_ADDRESS + 4 * input.index, input.value, -1);
      break;
    case 'jump':
      cpu.wake();
      cpu.jump(input.pc);
      cpu.nextPc = input.nextPc ?? cpu.nextPc;
      cpu.branchPc = input.branchPc ?? cpu.branchPc;
      break;
    case 'irq':
      state.forcedLines = (state.forcedLines & ~(1 << input.line)) | (Number(input.on) << input.line);
      break;
    case 'condition':
      cpu.conditions = (cpu.conditions & ~(1 << input.line)) | (Number(input.on) << input.line);
      break;
    case 'serial':
      machine.peripherals.receive(input.port, input.bytes);
      break;
    case 'device':
      machine.peripherals.change(input.name, input.changes);
      break;
    case 'dma':
      machine.lastTransfer = transferAsMaster(core, input.paddr, input.count, input.values);
      break;
    case 'hold-interrupts':
      cpu.interruptsHeld = input.on;
      break;
    case 'pass':
      // The debug handler's DERET exempts one instruction from a step that firmware has asked for.
      cpu.stepExemptAt = cpu.instructions;
      if (input.name === 'NMI') cpu.nmiLatched = false;
      else if (input.name !== 'DSS') state.pass = { name: input.name, at: cpu.instructions };
      break;
    case 'nmi':
      cpu.nmiLatched = true;
      break;
    case 'reset':
      machine.reset();
      break;
  }
}

/** The bits that a debugger sets as they are given. It must be able to put back what an exception overwrote. */
const FORCED_BITS: Readonly<Record<number, number>> = {
  [Cp0.Status]: Status.Writable | Status.NmI,
  [Cp0.Cause]: Cause.BD | Cause.CE | Cause.Sw | Cause.ExcCode,
  [Cp0.Config]: Config.Writable,
  [Cp0.EPC]: -1,
  [Cp0.BadVAddr]: -1,
};

function forceCp0(cpu: Cpu, index: number, value: number): void {
  const bits = FORCED_BITS[index];
  if (bits === undefined) cpu.writeCp0(index, value);
  else cpu.cp0[index] = (cpu.cp0[index] & ~bits) | (value & bits);
}
