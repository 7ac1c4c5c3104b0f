/** CP0 register numbers and bit fields, under the manual's names (chapters 6.2 and 8.1). */

export const enum Cp0 {
  Config = 3,
  Cache = 7,
  BadVAddr = 8,
  Status = 12,
  Cause = 13,
  EPC = 14,
  PRId = 15,
  Debug = 16,
  DEPC = 17,
}

export const enum Status {
  IEc = 1 << 0,
  KUc = 1 << 1,
  IEp = 1 << 2,
  NmI = 1 << 20,
  TS = 1 << 21,
  BEV = 1 << 22,
  RE = 1 << 25,
  CU0 = 1 << 28,
  Writable = 0xf240ff3f | 0,
}

export const enum Cause {
  ExcCode = 0x1f << 2,
  Sw = 3 << 8,
  IP = 0x3f << 10,
  CE = 3 << 28,
  BD = 1 << 31,
}

export const enum Config {
  DCE = 1 << 4,
  ICE = 1 << 5,
  DCBR = 1 << 6,
  Lock = 1 << 7,
  Halt = 1 << 8,
  Doze = 1 << 9,
  Writable = 0xfff,
  AtReset = 0x00100030,
}

export const enum Cache {
  DALc = 1 << 8,
  Writable = 0x3f00,
}

export const enum Debug {
  DSS = 1 << 0,
  DBp = 1 << 1,
  SSt = 1 << 8,
  BsF = 1 << 10,
  TLF = 1 << 11,
  OES = 1 << 12,
  NIS = 1 << 14,
  DM = 1 << 30,
  DBD = 1 << 31,
}

export const PROCESSOR_ID: number = 0x2200;

/** Indexed by Cause.ExcCode (Table 6-3). */
export const EXCEPTION_NAMES = [
  'Int',
  'Mod',
  'TLBL',
  'TLBS',
  'AdEL',
  'AdES',
  'IBE',
  'DBE',
  'Sys',
  'Bp',
  'RI',
  'CpU',
  'Ov',
] as const;

export type ExceptionName = (typeof EXCEPTION_NAMES)[number];
