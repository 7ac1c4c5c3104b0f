import { describeFault, placeOf } from '../debug/ending.js';
import type { Stop } from '../debug/stop.js';
import type { Target } from '../debug/target.js';
import { type Criteria, Judge } from './judge.js';
import type { Failure, TestRun } from './result.js';

/** Runs the target's program, which passes by the criteria or, if those name no way to pass, by exiting 0. */
export async function runImageTest(
  target: Target,
  criteria: Criteria,
  { signal }: TestRun,
): Promise<Failure | undefined> {
  const { debugger: current } = target;
  const judge = new Judge(current, criteria);
  const stop = await new Promise<Stop>((stopped, failed) => {
    signal.addEventListener('abort', () => current.interrupt());
    current.resume({ kind: 'unattended', count: Number.POSITIVE_INFINITY, ...judge.run }, { stopped, failed });
  });
  const judgement = judge.judge(stop);
  if (judgement) return judgement.passed ? undefined : { message: judgement.message };
  if (stop.kind === 'exited') {
    return stop.status === 0 ? undefined : { message: `Exited with status ${stop.status} ${placeOf(current)}.` };
  }
  if (stop.kind === 'trap') {
    const [message, ...registers] = describeFault(target, stop).trimEnd().split('\n');
    return { message, details: registers.join('\n') };
  }
  const causes: Partial<Record<Stop['kind'], string>> = {
    paused: 'The core sleeps, with nothing to wake it,',
    stepped: `Reached the limit of ${criteria.maxSeconds} s of the board's time`,
  };
  return { message: `${causes[stop.kind] ?? signal.reason} ${placeOf(current)}.${judge.awaited}` };
}
