import { Reg } from './opcodes.js';

/** HI:LO = a × b, or HI:LO += a × b. Works on 16-bit halves, since a double cannot hold the product. */
export function multiply(regs: Int32Array, a: number, b: number, signed: boolean, accumulate: boolean): void {
  const middle = (Math.imul(a >>> 16, b & 0xffff) + (Math.imul(a & 0xffff, b & 0xffff) >>> 16)) | 0;
  const carried = (Math.imul(a & 0xffff, b >>> 16) + (middle & 0xffff)) | 0;
  let high = (Math.imul(a >>> 16, b >>> 16) + (middle >>> 16) + (carried >>> 16)) | 0;
  let low = Math.imul(a, b);
  if (signed) high = (high - ((a >> 31) & b) - ((b >> 31) & a)) | 0;
  if (accumulate) {
    const sum = (low + regs[Reg.LO]) | 0;
    high = (high + regs[Reg.HI] + (sum >>> 0 < low >>> 0 ? 1 : 0)) | 0;
    low = sum;
  }
  regs[Reg.HI] = high;
  regs[Reg.LO] = low;
}

/** A divisor of 0 leaves what a shift-and-subtract divider would. */
export function divide(regs: Int32Array, a: number, b: number, signed: boolean): void {
  if (b === 0) {
    regs[Reg.LO] = signed && a < 0 ? 1 : -1;
    regs[Reg.HI] = a;
    return;
  }
  const quotient = signed ? (a / b) | 0 : ((a >>> 0) / (b >>> 0)) | 0;
  regs[Reg.LO] = quotient;
  regs[Reg.HI] = a - Math.imul(quotient, b);
}
