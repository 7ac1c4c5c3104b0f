import type { Debugger } from '../../debug/debugger.js';
import { REGISTERS, type Register, RegisterNumber } from '../../debug/registers.js';
import type { Target } from '../../debug/target.js';
import { formatWord, match, PacketError, parseNumber, parseWord, swapBytes } from '../fields.js';
import type { Handlers } from './handler.js';

export interface RegisterContext {
  readonly debugger: Debugger;
  readonly target: Pick<Target, 'followByteOrder'>;
}

const UNAVAILABLE: string = 'xxxxxxxx';

function registerAt(hex: string): Register {
  const register = REGISTERS.at(parseNumber(hex));
  if (!register) throw new PacketError(`there is no register 0x${hex}`);
  return register;
}

function read({ debugger: target }: RegisterContext, register: Register): string {
  const { selected } = target.tracer;
  const value = selected ? selected.frame.register(REGISTERS.indexOf(register)) : register.read(target);
  return value === undefined ? UNAVAILABLE : formatWord(value, target.cpu.bigEndian);
}

function write(context: RegisterContext, register: Register, value: number): void {
  const { debugger: target } = context;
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
    return REGISTERS.slice(0, RegisterNumber.Classic)
      .map((register) => read(context, register))
      .join('');
  },
  G: (context, args) => {
    if (args.length === 0 || args.length > 8 * REGISTERS.length) throw new PacketError('wrong number of registers');
    // Some registers appear twice, and an old value in one place must not undo a new one in the other.
    const changes = (args.match(/.{1,8}/gs) ?? []).flatMap((hex, n) =>
      hex === UNAVAILABLE || hex.toLowerCase() === read(context, REGISTERS[n])
        ? []
        : [{ register: REGISTERS[n], value: parseWord(hex, context.debugger.cpu.bigEndian) }],
    );
    for (const { register, value } of changes) write(context, register, value);
    return 'OK';
  },
  p: (context, args) => read(context, registerAt(args)),
  P: (context, args) => {
    const [number, hex] = match(args, /^(\w+)=(\w+)$/);
    write(context, registerAt(number), parseWord(hex, context.debugger.cpu.bigEndian));
    return 'OK';
  },
};
