import { describeFault, placeOf } from '../debug/ending.js';
import type { Stop } from '../debug/stop.js';
import type { Target } from '../debug/target.js';
import type { Failure, TestRun } from './result.js';

/** Runs the target's program, which passes by exiting 0. */
export async function runImageTest(target: Target, { signal }: TestRun): Promise<Failure | undefined> {
  const { debugger: current } = target;
  const stop = await new Promise<Stop>((stopped, failed) => {
    signal.addEventListener('abort', () => current.interrupt());
    current.resume({ kind: 'unattended', count: Number.POSITIVE_INFINITY }, { stopped, failed });
  });
  if (stop.kind === 'exited') {
    return stop.status === 0 ? undefined : { message: `Exited with status ${stop.status} ${placeOf(current)}.` };
  }
  if (stop.kind === 'trap') {
    const [message, ...registers] = describeFault(target, stop).trimEnd().split('\n');
    return { message, details: registers.join('\n') };
  }
  const cause = stop.kind === 'paused' ? 'The core sleeps, with nothing to wake it,' : signal.reason;
  return { message: `${cause} ${placeOf(current)}.` };
}
