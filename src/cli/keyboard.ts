import type { Target } from '../debug/target.js';
import { Interest } from '../machine/devices/device.js';
import { SerialPort } from '../machine/devices/serial-port.js';
import { isInBackground } from './background.js';

const CTRL_C: number = 0x03;
/** The key after it goes to firmware, whatever it is. */
const CTRL_V: number = 0x16;

/**
 * Our terminal as one on a serial line: each key goes out at once, with no echo, and Enter is a CR. It becomes that once
 * firmware reads a serial port. Until then it gives whole lines, as a program that reads by semihosting expects.
 */
export class Keyboard {
  private isLiteral: boolean = false;

  constructor(private readonly target: Pick<Target, 'debugger'>) {}

  /** For whenever firmware looks for input. A job in the background would be stopped for changing its terminal. */
  followReader(): void {
    const { stdin } = process;
    if (stdin.isTTY && !stdin.isRaw && this.readsSerialPort && !isInBackground()) stdin.setRawMode(true);
  }

  /** What firmware gets of these bytes. A raw terminal sends no signal for Ctrl-C, so we do. */
  keysOf(typed: Uint8Array): Uint8Array {
    if (!process.stdin.isRaw) return typed;
    return typed.filter((key) => {
      const interrupts = !this.isLiteral && key === CTRL_C;
      this.isLiteral = !this.isLiteral && key === CTRL_V;
      if (interrupts) process.kill(process.pid, 'SIGINT');
      return !interrupts && !this.isLiteral;
    });
  }

  private get readsSerialPort(): boolean {
    return this.target.debugger.machine.peripherals.all.some(
      ({ spec, device }) =>
        spec.to === 'console' && device instanceof SerialPort && device.interest === Interest.Reading,
    );
  }
}
