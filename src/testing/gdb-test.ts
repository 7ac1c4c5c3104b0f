import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { mkdtemp, open, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { placeOf } from '../debug/ending.js';
import type { Target } from '../debug/target.js';
import { Capture } from '../machine/capture.js';
import { decodeText } from '../machine/images/text.js';
import { UserError } from '../machine/user-error.js';
import { serveTarget } from '../server/serve-target.js';
import { connectArguments, type GdbProgram, warnOfUnreadableDwarf } from './gdb-program.js';
import { GdbScript } from './gdb-script.js';
import { verdictOf } from './gdb-verdict.js';
import type { GdbVersion } from './gdb-version.js';
import type { Failure, TestRun } from './result.js';

const MAX_SCRIPT_MEGABYTES: number = 4;

async function readScript(path: string, version: GdbVersion | undefined): Promise<GdbScript> {
  try {
    if ((await stat(path)).size <= MAX_SCRIPT_MEGABYTES << 20)
      return new GdbScript(decodeText(await readFile(path)), version);
  } catch (error) {
    throw new UserError(`Cannot read ${path} (${(error as NodeJS.ErrnoException).code}). Check its permissions.`);
  }
  throw new UserError(`${path} is over the limit of ${MAX_SCRIPT_MEGABYTES} MB for a script. Split it.`);
}

/** Writes the script and what follows it, and returns GDB's arguments for them. */
async function writeCommands(script: GdbScript, folder: string, copy: string, launcher: string): Promise<string[]> {
  const files = [
    { path: launcher, text: script.launcher(copy) },
    ...script.aftermath.map((text, n) => ({ path: join(folder, `${n}.gdb`), text })),
  ];
  await Promise.all([{ path: copy, text: script.text }, ...files].map(({ path, text }) => writeFile(path, text)));
  // To quit would detach, and the program would run on from where it failed.
  return [...files.flatMap(({ path }) => ['-x', path]), '-ex', 'disconnect'];
}

/** Both of GDB's streams go to one file, which keeps them in order. Resolves to its exit code or signal. */
async function runGdb(gdb: string, args: string[], logPath: string, signal: AbortSignal): Promise<number | string> {
  const log = await open(logPath, 'a');
  try {
    const child = spawn(gdb, ['-nx', '-batch', ...args], { stdio: ['ignore', log.fd, log.fd] });
    const kill = (): unknown => child.kill('SIGKILL');
    signal.addEventListener('abort', kill);
    if (signal.aborted) kill();
    const [code, killer] = await once(child, 'exit');
    return code ?? killer;
  } catch (error) {
    throw new UserError(
      `Cannot start ${gdb} (${(error as NodeJS.ErrnoException).code}). Name a working GDB with --gdb.`,
    );
  } finally {
    await log.close();
  }
}

async function readLog(path: string): Promise<string> {
  const capture = new Capture();
  for await (const chunk of createReadStream(path)) capture.write(chunk);
  return capture.text;
}

/** Has real GDB run a script against the target. */
export async function runGdbTest(target: Target, gdb: GdbProgram, run: TestRun): Promise<Failure | undefined> {
  const { path, signal } = run;
  const script = await readScript(path, gdb.version);
  warnOfUnreadableDwarf(gdb, target.debugger.image, target.log);
  const folder = await mkdtemp(join(tmpdir(), 'tx39-'));
  const [copy, launcher, logPath] = ['script.gdb', 'launcher.gdb', 'log'].map((name) => join(folder, name));
  const server = await serveTarget(target, { console: true });
  try {
    const args = [
      ...connectArguments(gdb, target, server.port, () => folder),
      ...(await writeCommands(script, folder, copy, launcher)),
    ];
    const ending = await runGdb(gdb.path, args, logPath, signal);
    const wasAborted = signal.aborted;
    target.debugger.interrupt();
    const { output, failure } = verdictOf(script, { path, copy, launcher, ending, log: await readLog(logPath) });
    run.output.write(Buffer.from(output));
    return wasAborted ? { message: `${signal.reason} ${placeOf(target.debugger)}.` } : failure;
  } finally {
    server.close();
    await rm(folder, { recursive: true, force: true });
  }
}
