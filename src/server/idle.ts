import type { Duplex } from 'node:stream';
import type { Session } from '../rsp/session.js';
import { destroyAfterLinger } from './service.js';

/** Hangs up once the client has been silent, and its program has run no instruction, for this long. 0 is never. */
export function dropWhenIdle(connection: Duplex, session: Session, seconds: number): void {
  if (seconds === 0) return;
  let { instructions } = session.debugger.machine;
  const restart = (): void => {
    ({ instructions } = session.debugger.machine);
    timer.refresh();
  };
  const timer = setTimeout(() => {
    const { running, machine } = session.debugger;
    if (running && machine.instructions !== instructions) return restart();
    const reason = `The session was idle for ${seconds} s. Connect again, or raise --idle-timeout.`;
    session.log.warn(reason);
    // A client that is not waiting for a stop would take anything that we send for the reply to its next packet.
    if (running && !session.execution.nonStop) session.link.send(`O${Buffer.from(`${reason}\n`).toString('hex')}`);
    connection.off('data', restart).unpipe();
    session.link.end();
    destroyAfterLinger(connection);
  }, seconds * 1000).unref();
  connection.on('data', restart).once('close', () => clearTimeout(timer));
}
