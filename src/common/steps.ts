import { setImmediate as nextTurn } from 'node:timers/promises';

/** Work that may take long. It yields every millisecond or so, so that other clients can have the thread. */
export type Steps<Result = void> = Generator<'busy', Result, void>;

/** How much to copy in one step. */
export const BYTES_PER_STEP: number = 256 * 1024;
const SLICE_MS: number = 2;

/** Does all of the work now, for a caller that has the thread to itself. */
export function atOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const next = steps.next();
    if (next.done) return next.value;
  }
}

/** Does the work between turns of the event loop. The first slice runs at once. */
export async function inSlices<Result>(steps: Steps<Result>, signal?: AbortSignal): Promise<Result> {
  for (let end = performance.now() + SLICE_MS; ; ) {
    const next = signal?.aborted ? steps.throw(signal.reason) : steps.next();
    if (next.done) return next.value;
    if (performance.now() < end) continue;
    await nextTurn();
    end = performance.now() + SLICE_MS;
  }
}

/** `bytes` in pieces of one step each, with their offsets. */
export function* piecesOf(bytes: Uint8Array): Generator<[offset: number, piece: Uint8Array]> {
  for (let at = 0; at < bytes.length; at += BYTES_PER_STEP) yield [at, bytes.subarray(at, at + BYTES_PER_STEP)];
}
