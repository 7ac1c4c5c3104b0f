import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const DELAY_MS: number = 1000;

let due: boolean = false;
let collect: (() => void) | undefined;

/** A machine's memory goes back to the system only at a full collection, which a quiet thread never gets to. */
export function collectGarbageSoon(): void {
  if (due) return;
  due = true;
  setTimeout(() => {
    due = false;
    if (!collect) setFlagsFromString('--expose-gc');
    collect ??= runInNewContext('gc');
    collect?.();
  }, DELAY_MS).unref();
}
