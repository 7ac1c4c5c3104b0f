import { UserError } from '../common/user-error.js';
import type { FlashKeeper } from '../debug/flash-keeper.js';
import { hasFirmware, Target, type TargetSettings } from '../debug/target.js';
import { NOWHERE, StreamSink } from '../machine/console.js';
import { ImageSource } from '../program/image-source.js';
import { connectionLog, type RootLog, type Service, type ServiceOptions } from '../server/service.js';
import { SharedService } from '../server/shared-service.js';
import { standardStreams } from '../server/stdio.js';
import { standardOutput } from './console.js';
import { Exit } from './exit-codes.js';
import { HeldOutput } from './held-output.js';
import { openListeners } from './listeners.js';
import { createLog } from './log.js';
import { flashOf, requireNoExternalPorts, serialPortsOf, servedSettingsOf } from './machine-setup.js';
import type { ServeFlags } from './serve-flags.js';
import { onStopSignal } from './signals.js';
import { feedFromStdin } from './stdin.js';

const DEFAULT_MAX_SESSIONS: number = 64;
const DEFAULT_ISOLATED_IDLE_SECONDS: number = 3600;
/** After a signal, output that nobody reads keeps the process for this long. */
const LAST_OUTPUT_MS: number = 2000;

/** What both kinds of service are made from. */
interface ServiceParts {
  readonly flags: ServeFlags;
  readonly settings: TargetSettings;
  readonly flash: FlashKeeper | undefined;
  readonly options: ServiceOptions;
  readonly log: RootLog;
  readonly output: StreamSink;
  /** The way to `output` for firmware. */
  readonly held: HeldOutput;
  /** Run in reverse order, at the end. */
  readonly cleanUps: (() => unknown)[];
}

/** Settings from the environment are not held against --stdio, since they are there for other runs too. */
function checkCombination({ stdio, isolate, run, flash, typed }: ServeFlags): void {
  const clash = ['port', 'host', 'ws-port', 'isolate'].find((name) => typed.has(name));
  if (stdio && clash) throw new UserError(`--stdio serves one client and opens no port. Leave out it or --${clash}.`);
  if (isolate && run && !stdio) {
    throw new UserError('Under --isolate no machine exists until its client connects. Leave out --run.');
  }
  if (isolate && flash && !stdio) {
    throw new UserError(
      'Under --isolate, every machine would share the file of --flash. Make it the "contents" of the flash in the board file.',
    );
  }
  if (!isolate && typed.has('max-sessions')) {
    throw new UserError('One machine serves one client at a time. Add --isolate, or leave out --max-sessions.');
  }
}

async function oneMachine(parts: ServiceParts): Promise<Service> {
  const { flags, settings, flash, options, log, output, held, cleanUps } = parts;
  const ports = await serialPortsOf(settings, log);
  cleanUps.push(ports.close);
  const target = new Target(settings, flags.console === 'gdb' ? NOWHERE : held, log, { ports: ports.terminals, flash });
  output.onReady = target.terminal.onReady;
  // A service's stdin is often empty, and that must not end the input that `/console` is there for.
  if (!flags.stdio) cleanUps.push(feedFromStdin(target, { ends: flags['ws-port'] === undefined }));
  return new SharedService(target, options);
}

async function manyMachines({ flags, settings, options, log }: ServiceParts): Promise<Service> {
  requireNoExternalPorts(settings, '--isolate');
  // One machine is made here, so that a wrong image is reported at once.
  const source = new ImageSource(settings);
  new Target(settings, NOWHERE, log, { source }).kill();
  const { IsolatedService } = await import('../server/isolated-service.js');
  const maxSessions = flags['max-sessions'] ?? DEFAULT_MAX_SESSIONS;
  const service = new IsolatedService(settings, source.last, { ...options, maxSessions }, log);
  await service.start();
  return service;
}

export async function serve(flags: ServeFlags): Promise<number> {
  checkCombination(flags);
  const isolate = flags.isolate && !flags.stdio;
  // Under --stdio our stderr is GDB's terminal, and stdout carries packets only, whatever a plug-in logs.
  const log = createLog(flags['log-level'] ?? (flags.stdio ? 'warn' : 'info'));
  const output = new StreamSink(() => (flags.stdio ? process.stderr : standardOutput()));
  if (flags.plugin && flags.stdio) globalThis.console = new console.Console(process.stderr);
  const held = new HeldOutput(output);
  const settings = await servedSettingsOf(flags);
  const flash = await flashOf(flags, settings);
  if (flags.run && !hasFirmware(settings, flash)) {
    throw new UserError('--run needs an image to run. Name one.');
  }

  let finish = (): void => {};
  const finished = new Promise<void>((resolve) => {
    finish = resolve;
  });
  const options: ServiceOptions = {
    console: flags.console !== 'stdout',
    idleSeconds: flags['idle-timeout'] ?? (isolate ? DEFAULT_ISOLATED_IDLE_SECONDS : 0),
    onLeave: flags.once || flags.stdio ? finish : undefined,
  };
  const stop = (): void => {
    finish();
    setTimeout(async () => {
      await flash?.close();
      process.exit();
    }, LAST_OUTPUT_MS).unref();
  };
  const cleanUps: ServiceParts['cleanUps'] = [onStopSignal(stop), () => flash?.close()];
  try {
    const parts = { flags, settings, flash, options, log, output, held, cleanUps };
    const service = await (isolate ? manyMachines : oneMachine)(parts);
    cleanUps.push(() => service.close());
    if (flags.stdio) service.accept(standardStreams(), connectionLog(log));
    else {
      output.write(Buffer.from(await openListeners(service, flags, log, ({ close }) => cleanUps.push(close))));
      if (flags.run && service instanceof SharedService) service.target.start();
    }
    held.release();
    await finished;
  } finally {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  }
  return Exit.Success;
}
