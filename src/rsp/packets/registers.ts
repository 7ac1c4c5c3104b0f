import { UserError } from '../../common/user-error.js';
import type { Debugger } from '../../debug/debugger.js';
import { REGISTERS, type Register, RegisterNumber, readSaved } from '../../debug/registers.js';
import type { Target } from '../../debug/target.js';
import { formatWord, match, PacketError, parseNumber, parseWord, swapBytes } from '../fields.js';
import type { Threads } from '../threads.js';
import type { Handlers } from './handler.js';

export interface RegisterContext {
  readonly debugger: Debugger;
  readonly target: Pick<Target, 'followByteOrder'>;
  readonly threads: Pick<Threads, 'selected' | 'contextOf'>;
}

const UNAVAILABLE: string = 'xxxxxxxx';

function registerAt(hex: string): Register {
  const register = REGISTERS.at(parseNumber(hex));
  if (!register) throw new PacketError(`there is no register 0x${hex}`);
  return register;
}

/** Reads from the trace frame or the interrupted code that the client looks at, or else from its selected thread. */
function readerFor({ debugger: target, threads }: RegisterContext): (register: Register, number: number) => string {
  const frame = target.tracer.selected?.frame;
  const task = target.viewed ? undefined : threads.contextOf(threads.selected);
  return (register, number) => {
    const value = frame ? frame.register(number) : task ? readSaved(task, number, target) : register.read(target);
    return value === undefined ? UNAVAILABLE : formatWord(value, target.cpu.bigEndian);
  };
}

function write(context: RegisterContext, register: Register, value: number): void {
  const { debugger: target, threads } = context;
  if (threads.contextOf(threads.selected)) {
    throw new UserError('This thread is not running, so its registers can only be read. Select the running one.');
  }
  if (register !== REGISTERS[RegisterNumber.pc]) {
    // GDB sets the return address for a call, so the PC that follows is no entry point.
    if (register === REGISTERS[RegisterNumber.ra]) target.recordLoad();
    target.loads.wroteRegister();
    if (register.read(target) >>> 0 !== value) register.write(target, value);
  } else if (target.loads.covers(swapBytes(value), 4) && target.machine.space.reachable(value, 4) === 0) {
    // The PC that ends a `load` is the only sign that a client gives of its byte order.
    context.target.followByteOrder(swapBytes(value));
  } else register.write(target, value);
}

export const REGISTER_PACKETS: Handlers<RegisterContext> = {
  g: (context) => {
    context.debugger.loads.readRegisters();
    return REGISTERS.slice(0, RegisterNumber.Classic).map(readerFor(context)).join('');
  },
  G: (context, args) => {
    if (args.length === 0 || args.length > 8 * REGISTERS.length) throw new PacketError('wrong number of registers');
    const read = readerFor(context);
    // Some registers appear twice, and an old value in one place must not undo a new one in the other.
    const changes = (args.match(/.{1,8}/gs) ?? []).flatMap((hex, n) =>
      hex === UNAVAILABLE || hex.toLowerCase() === read(REGISTERS[n], n)
        ? []
        : [{ register: REGISTERS[n], value: parseWord(hex, context.debugger.cpu.bigEndian) }],
    );
    for (const { register, value } of changes) write(context, register, value);
    return 'OK';
  },
  p: (context, args) => readerFor(context)(registerAt(args), parseNumber(args)),
  P: (context, args) => {
    const [number, hex] = match(args, /^(\w+)=(\w+)$/);
    write(context, registerAt(number), parseWord(hex, context.debugger.cpu.bigEndian));
    return 'OK';
  },
};
