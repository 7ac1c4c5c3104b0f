import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const CHECKOUT: string = fileURLToPath(new URL('../..', import.meta.url));
export const TX39: string = join(CHECKOUT, 'bin/tx39.js');
export const DEMO: string = join(CHECKOUT, 'examples/demo/demo.elf');
export const TASKS: string = join(CHECKOUT, 'examples/tasks/tasks.elf');
export const TASKS_BOARD: string = join(CHECKOUT, 'examples/tasks/board.json');

/** An empty folder that is removed when the test ends. */
export function scratchFolder(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'tx39-test-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
