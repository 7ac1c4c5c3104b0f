import { Target } from '../debug/target.js';
import { type Sink, StreamSink } from '../machine/console.js';
import { UserError } from '../machine/user-error.js';
import { connectionLog } from '../server/service.js';
import { SharedService } from '../server/shared-service.js';
import { standardStreams } from '../server/stdio.js';
import { listenTcp } from '../server/tcp.js';
import type { ServeFlags } from './commands.js';
import { feedFromStdin } from './console.js';
import { Exit } from './exit-codes.js';
import { createLog } from './log.js';
import { serialPortsOf, settingsOf } from './machine-setup.js';
import { onStopSignal } from './signals.js';

const DEFAULT_HISTORY_BYTES: number = 256 << 20;
const NOWHERE: Sink = { write: () => {}, congested: false };

export async function serve(flags: ServeFlags): Promise<number> {
  if (flags.stdio && (flags.port !== undefined || flags.host !== undefined)) {
    throw new UserError('--stdio opens no port. Leave out either it, or --port and --host.');
  }
  // Under --stdio our stderr is GDB's terminal, and stdout carries packets only.
  const log = createLog(flags['log-level'] ?? (flags.stdio ? 'warn' : 'info'));
  const output = new StreamSink(() => (flags.stdio ? process.stderr : process.stdout));
  const settings = {
    ...(await settingsOf(flags)),
    hardwareLimits: flags['hw-limits'],
    historyBytes: flags.history ?? DEFAULT_HISTORY_BYTES,
  };
  if (flags.run && !settings.image && !settings.snapshot && !settings.board?.contents.length) {
    throw new UserError('--run needs an image to run. Name one.');
  }

  let finish = (): void => {};
  const finished = new Promise<void>((resolve) => {
    finish = resolve;
  });
  const cleanUps: (() => unknown)[] = [onStopSignal(finish)];
  try {
    const ports = await serialPortsOf(settings, log);
    cleanUps.push(ports.close);
    const target = new Target(settings, flags.console === 'gdb' ? NOWHERE : output, log, ports.terminals);
    output.onReady = target.terminal.onReady;
    const service = new SharedService(target, {
      console: flags.console !== 'stdout',
      onLeave: flags.once || flags.stdio ? finish : undefined,
    });
    cleanUps.push(() => service.close());
    if (flags.stdio) service.accept(standardStreams(), connectionLog(log));
    else {
      const listener = await listenTcp(service, { host: flags.host ?? '127.0.0.1', port: flags.port ?? 1234 }, log);
      cleanUps.push(listener.close, feedFromStdin(target.terminal));
      output.write(Buffer.from(`Listening on port ${listener.port}\n`));
    }
    if (flags.run && !flags.stdio) target.start();
    await finished;
  } finally {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  }
  return Exit.Success;
}
