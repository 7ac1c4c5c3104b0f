import type { Core } from '../../chip/core.js';
import type { Trap } from '../../chip/exceptions.js';
import type { AddressSpace } from '../address-space.js';
import type { Terminal } from '../console.js';
import type { HostResult } from './errno.js';

/** What the calls that firmware makes may ask of the machine. `Machine` says what each member does. */
export interface SemihostingHost {
  readonly core: Pick<Core, 'cpu' | 'endRun'>;
  readonly space: AddressSpace;
  readonly terminal: Pick<Terminal, 'take'>;
  readonly argv: readonly string[];
  readonly output: { print(bytes: Uint8Array): void };
  readonly supervisor: {
    hasHandler(trap: Trap): boolean;
    access(vaddr: number, size: number, write: boolean): boolean;
    stopsBeforeInput(): boolean;
  };
  ask(question: () => HostResult | undefined, usual?: HostResult): HostResult | undefined;
  charge(bytes: number): void;
  exit(status: number): undefined;
}
