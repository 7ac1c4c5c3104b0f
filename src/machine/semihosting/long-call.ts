import type { Steps } from '../../common/steps.js';
import type { HostResult } from './errno.js';

/**
 * A host call that moves too much to be made in one go. The program stands on the call while the machine does
 * the steps, and then makes it again to get the result. So to firmware it is still one instruction.
 */
export class LongCall {
  result: HostResult | undefined;

  constructor(private readonly steps: Steps<HostResult>) {}

  step(): void {
    const next = this.steps.next();
    if (next.done) this.result = next.value;
  }
}
