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
  ask(question: () => HostResult | undefined, usual?: HostResult): HostResult | undefined;
  print(bytes: Uint8Array): void;
  charge(bytes: number): void;
  exit(status: number): undefined;
  hasHandler(trap: Trap): boolean;
  stopsAtAccess(vaddr: number, size: number, write: boolean): boolean;
  stopsBeforeInput(): boolean;
}
