// The script of a worker thread under `serve --isolate`.
import { workerData } from 'node:worker_threads';
import { inSlices } from '../common/steps.js';
import { loadPlugin } from '../debug/load-plugin.js';
import { Target } from '../debug/target.js';
import { NOWHERE, StreamSink } from '../machine/console.js';
import { ImageSource } from '../program/image-source.js';
import { Session } from '../rsp/session.js';
import { ConsoleClients } from './console-clients.js';
import { dropWhenIdle } from './idle.js';
import type { MachineJob, MachineWorkerData } from './isolated-service.js';
import { rateLimited } from './log-limit.js';
import { relayedLog } from './relayed-log.js';
import { join } from './service.js';
import { collectGarbageSoon } from './workers/collect-garbage.js';
import { takeJobs } from './workers/pool.js';
import { PortStream } from './workers/port-stream.js';

const { settings, image, options, levels } = workerData as MachineWorkerData;
const source: ImageSource = new ImageSource(settings, image);
const consoles: Map<number, ConsoleClients> = new Map();
const stdout: StreamSink = new StreamSink(() => process.stdout);
const targets: Set<Target> = new Set();
stdout.onReady = (): void => {
  for (const { terminal } of targets) terminal.onReady?.();
};

async function startMachine(id: number, connection: PortStream): Promise<void> {
  const log = rateLimited(relayedLog(levels, (line) => connection.sendOutOfBand(line)));
  const clientLeft = new AbortController();
  connection.once('close', () => {
    clientLeft.abort();
    consoles.get(id)?.close();
    consoles.delete(id);
    collectGarbageSoon();
  });
  try {
    if (settings.plugin) await loadPlugin(settings.plugin);
    const target = new Target(settings, options.console ? NOWHERE : stdout, log, { source, deferred: true });
    consoles.set(id, new ConsoleClients(target.terminal));
    await inSlices(target.ensureLive(), clientLeft.signal);
    if (connection.destroyed) return;
    const session = new Session(target, { console: options.console, log });
    target.runsDetached = false;
    target.onReplace = collectGarbageSoon;
    targets.add(target);
    // Ahead of the session's own listener, which would see a move through history to its end.
    session.link.prependOnceListener('close', () => {
      target.kill();
      targets.delete(target);
    });
    join(connection, session.link, log);
    dropWhenIdle(connection, session, options.idleSeconds);
  } catch (error) {
    if (!connection.destroyed) log.error({ err: error }, 'Could not make a machine');
    connection.destroy();
  }
}

takeJobs<MachineJob>(({ kind, id }, port) => {
  const connection = new PortStream(port);
  const clients = consoles.get(id);
  if (kind === 'machine') void startMachine(id, connection);
  else if (clients) clients.add(connection);
  else connection.destroy();
});
