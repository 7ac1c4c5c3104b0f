import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isatty } from 'node:tty';
import { UserError } from '../common/user-error.js';
import { Target } from '../debug/target.js';
import { StreamSink } from '../machine/console.js';
import { serveTarget } from '../server/serve-target.js';
import { connectArguments, findGdb, warnOfUnreadableDwarf } from '../testing/gdb-program.js';
import { standardOutput } from './console.js';
import type { DebugFlags } from './debug-flags.js';
import { Exit } from './exit-codes.js';
import { createLog } from './log.js';
import { flashOf, requireFirmware, serialPortsOf, servedSettingsOf } from './machine-setup.js';
import { explainTyping } from './typing-hint.js';

/** Runs GDB on our terminal, and resolves to its exit code. Ctrl-C reaches it from the terminal, and is not for us. */
async function runGdb(gdb: string, args: readonly string[]): Promise<number> {
  // Node makes a pipe non-blocking when it first looks at it. After the spawn, that would make GDB lose output.
  const child = spawn(gdb, args, { stdio: ['inherit', process.stdout, process.stderr] });
  process.on('SIGINT', () => {});
  for (const signal of ['SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill('SIGTERM'));
  const [code] = await once(child, 'exit').catch((error) => {
    throw new UserError(`Cannot start ${gdb} (${error.code}). Name a working GDB with --gdb.`);
  });
  return code ?? Exit.CannotRun;
}

export async function debug(flags: DebugFlags): Promise<number> {
  const log = createLog(flags['log-level'] ?? 'warn');
  const settings = { ...(await servedSettingsOf(flags)), root: flags.root ?? '.' };
  const flash = await flashOf(flags, settings);
  requireFirmware(settings, flash, 'debug');
  const gdb = findGdb(flags.gdb);
  const ports = await serialPortsOf(settings, log);
  const output = new StreamSink(standardOutput);
  let close = (): void => {};
  let folder: string | undefined;
  const scratch = (): string => {
    folder ??= mkdtempSync(join(tmpdir(), 'tx39-'));
    return folder;
  };
  try {
    const target = new Target(settings, output, log, { ports: ports.terminals, flash });
    output.onReady = target.terminal.onReady;
    // When GDB quits it detaches, and the program must not run on from there.
    target.runsDetached = false;
    const server = await serveTarget(target, { console: true });
    close = (): void => {
      server.close();
      target.kill();
    };
    warnOfUnreadableDwarf(gdb, target.debugger.image, log);
    if (isatty(0)) explainTyping(target);
    const commands = (flags.ex ?? []).flatMap((command) => ['-ex', command]);
    return await runGdb(gdb.path, [
      '-q',
      ...(flags['gdb-option'] ?? []),
      ...connectArguments(gdb, target, server.port, scratch),
      ...commands,
    ]);
  } finally {
    close();
    ports.close();
    await flash?.close();
    if (folder) rmSync(folder, { recursive: true, force: true });
  }
}
