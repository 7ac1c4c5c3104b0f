import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { mkdtemp, open, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { UserError } from '../common/user-error.js';
import { placeOf } from '../debug/ending.js';
import type { Target } from '../debug/target.js';
import { Capture } from '../machine/capture.js';
import { serveTarget } from '../server/serve-target.js';
import { connectArguments, GDB_SCRIPTS, type GdbProgram, warnOfUnreadableDwarf } from './gdb-program.js';
import { GdbScript } from './gdb-script.js';
import { verdictOf } from './gdb-verdict.js';
import { WarningScanner } from './gdb-warnings.js';
import type { Failure, TestRun } from './result.js';

/** Writes the script and what follows it, and returns GDB's arguments for them. */
async function writeCommands(script: GdbScript, folder: string): Promise<string[]> {
  const files = [
    { path: script.launcherPath, text: script.launcher },
    ...script.reportFiles.map((text, n) => ({ path: join(folder, `${n}.gdb`), text })),
  ];
  for (const [path, text] of script.copies) await writeFile(path, text);
  await Promise.all(files.map(({ path, text }) => writeFile(path, text)));
  // To quit would detach, and the program would run on from where it failed.
  return [...files.flatMap(({ path }) => ['-x', path]), '-ex', 'disconnect'];
}

/** GDB's arguments for having each Python exception written to a file. */
function pythonArguments(errorPath: string): string[] {
  const [hooks, errors] = [join(GDB_SCRIPTS, 'test-hooks.py'), errorPath].map((path) => JSON.stringify(path));
  return ['-ex', `python exec(compile(open(${hooks}).read(), ${hooks}, "exec"), {"error_path": ${errors}})`];
}

async function readPythonError(path: string): Promise<string | undefined> {
  const [first] = (await readFile(path, 'utf8').catch(() => '')).split('\n');
  return first ? `Python raised ${first}` : undefined;
}

/** Both of GDB's streams go to one file, which keeps them in order. Resolves to its exit code or signal. */
async function runGdb(gdb: string, args: string[], logPath: string, signal: AbortSignal): Promise<number | string> {
  const log = await open(logPath, 'a');
  try {
    // We read its messages, so they must not be translated.
    const env = { ...process.env, LANGUAGE: 'C' };
    const child = spawn(gdb, ['-nx', '-batch', ...args], { env, stdio: ['ignore', log.fd, log.fd] });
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

async function readLog(path: string, scanner: WarningScanner): Promise<string> {
  const capture = new Capture();
  for await (const chunk of createReadStream(path)) {
    capture.write(chunk);
    scanner.write(chunk);
  }
  return capture.text;
}

/** 0 for anything but a file. */
async function sizeOf(path: string): Promise<number> {
  const stats = await stat(path).catch(() => undefined);
  return stats?.isFile() ? stats.size : 0;
}

async function scanFrom(path: string, start: number, scanner: WarningScanner): Promise<void> {
  if ((await sizeOf(path)) > start) for await (const chunk of createReadStream(path, { start })) scanner.write(chunk);
}

async function runScript(target: Target, gdb: GdbProgram, run: TestRun, folder: string): Promise<Failure | undefined> {
  const { path, signal } = run;
  const script = new GdbScript(path, folder, gdb.version);
  if (script.isEmpty) return { message: `${path} has no commands, so it checks nothing.` };
  const [logPath, errorPath] = ['log', 'python-errors'].map((name) => join(folder, name));
  const [inLog, inFirmware] = [new WarningScanner(), new WarningScanner()];
  target.terminal.copy = inFirmware;
  const server = await serveTarget(target, { console: true });
  try {
    const args = [
      // For a `source` whose file is named only as the script runs.
      ...['-d', dirname(resolve(path))],
      ...connectArguments(gdb, target, server.port, () => folder),
      ...(script.usesPython ? pythonArguments(errorPath) : []),
      ...(await writeCommands(script, folder)),
    ];
    const { redirections } = script;
    const starts = await Promise.all(redirections.map((file) => (script.overwritesLogs ? 0 : sizeOf(file))));
    const ending = await runGdb(gdb.path, args, logPath, signal);
    const wasAborted = signal.aborted;
    target.debugger.interrupt();
    const log = await readLog(logPath, inLog);
    for (const [n, file] of redirections.entries()) await scanFrom(file, starts[n], inLog);
    const ignoredError = (await readPythonError(errorPath)) ?? inLog.firstBeyond(inFirmware);
    const { output, failure } = verdictOf(script, { path, ending, log, ignoredError });
    run.output.write(Buffer.from(output));
    return wasAborted ? { message: `${signal.reason} ${placeOf(target.debugger)}.` } : failure;
  } finally {
    server.close();
  }
}

/** Has real GDB run a script against the target. */
export async function runGdbTest(target: Target, gdb: GdbProgram, run: TestRun): Promise<Failure | undefined> {
  if (target.snapshotMismatch) return { message: target.snapshotMismatch };
  warnOfUnreadableDwarf(gdb, target.debugger.image, target.log);
  const folder = await mkdtemp(join(tmpdir(), 'tx39-'));
  try {
    const failure = await runScript(target, gdb, run, folder);
    // The script may have loaded a snapshot by itself.
    return target.snapshotMismatch ? { message: target.snapshotMismatch } : failure;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
