import { Page } from './memory.js';

/** The virtual addresses at which the supervisor is asked before the fetch: an SDBBP laid over the code. */
export class Intercepts {
  /** Called with each address that becomes intercepted. */
  onAdd: ((pc: number) => void) | undefined;
  private addresses: Set<number> = new Set();
  private pages: Set<number> = new Set();

  has(pc: number): boolean {
    return this.addresses.has(pc);
  }

  onPageOf(pc: number): boolean {
    return this.pages.has(pc >> Page.Shift);
  }

  replace(addresses: readonly number[]): void {
    const previous = this.addresses;
    this.addresses = new Set(addresses.map((address) => address | 0));
    this.pages = new Set(addresses.map((address) => address >> Page.Shift));
    for (const pc of this.addresses) if (!previous.has(pc)) this.onAdd?.(pc);
  }
}
