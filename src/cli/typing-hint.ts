import type { Target } from '../debug/target.js';
import { Interest } from '../machine/devices/device.js';
import { SerialPort } from '../machine/devices/serial-port.js';

/** Firmware that looks for input and then prints nothing for this long may be at a prompt. */
const QUIET_MS: number = 500;

const HINT: string = `
[tx39: GDB has this terminal, so firmware does not get what you type.
 To give it a line, press Ctrl-C, enter \`monitor input TEXT\` and continue.
 To type while it runs, start with --serial tcp:PORT and connect to that port.]
`;

/** A driver reads a port's status in order to send too. */
function onlySends({ debugger: { machine } }: Target): boolean {
  const interests = machine.peripherals.all.map(({ device }) => device instanceof SerialPort && device.interest);
  return interests.includes(Interest.Polled) && !interests.includes(Interest.Reading);
}

/** Says once how to type at firmware's prompt. GDB shows it, since a write of our own would spoil its TUI. */
export function explainTyping(target: Target): void {
  const { terminal } = target;
  let timer: NodeJS.Timeout | undefined;
  const cancel = (): void => {
    clearTimeout(timer);
    timer = undefined;
  };
  const explain = (): void => {
    cancel();
    if (!target.debugger.running || onlySends(target)) return;
    terminal.sources.delete(schedule);
    terminal.sink.write(Buffer.from(HINT));
  };
  const schedule = (): void => {
    timer ??= setTimeout(explain, QUIET_MS).unref();
  };
  terminal.sources.add(schedule);
  terminal.copy = { write: cancel, congested: false };
}
