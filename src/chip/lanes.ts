// Where the bytes of a load or store lie within the aligned word that goes over the bus.
import { Op } from './opcodes.js';

/** The low two bits of the opcode give the width: byte, halfword, part of a word, word. */
export function alignmentOf(op: Op): number {
  return (op & 3) === 2 ? 0 : op & 3;
}

/** The bits of the aligned word that an access touches. `shift` is the position of the addressed byte. */
export function lanesOf(op: Op, shift: number): number {
  switch (op & 7) {
    case Op.LB & 7:
    case Op.LBU & 7:
      return 0xff << shift;
    case Op.LH & 7:
    case Op.LHU & 7:
      return 0xffff << (shift & 16);
    case Op.LWL & 7:
      return (-1 >>> (24 - shift)) | 0;
    case Op.LWR & 7:
      return -1 << shift;
    default:
      return -1;
  }
}

/** The position of the lowest bit that an access touches. */
export function lowestBitOf(lanes: number): number {
  return 31 - Math.clz32(lanes & -lanes);
}

export function placeStore(op: Op, shift: number, value: number): number {
  switch (op) {
    case Op.SW:
      return value;
    case Op.SH:
      return value << (shift & 16);
    case Op.SWL:
      return (value >>> (24 - shift)) | 0;
    default:
      return value << shift;
  }
}

export function extractLoad(op: Op, shift: number, value: number, old: number): number {
  switch (op) {
    case Op.LB:
      return (value << (24 - shift)) >> 24;
    case Op.LBU:
      return (value >> shift) & 0xff;
    case Op.LH:
      return (value << (16 - (shift & 16))) >> 16;
    case Op.LHU:
      return (value >> (shift & 16)) & 0xffff;
    case Op.LWL:
      return (value << (24 - shift)) | (old & ~(-1 << (24 - shift)));
    case Op.LWR:
      return (value >>> shift) | (old & ~(-1 >>> shift));
    default:
      return value;
  }
}
