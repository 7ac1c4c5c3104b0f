import { Cache, Cause, Config, Debug, EXCEPTION_NAMES, Status } from '../chip/cp0.js';
import { BCnt, BSts } from '../chip/protection-unit.js';

/** A named part of a register. */
export interface Field {
  readonly name: string;
  readonly start: number;
  readonly end: number;
  /** The names of its values, from 0 up. */
  readonly values?: readonly string[];
}

function fields(masks: Readonly<Record<string, number>>): Field[] {
  return Object.entries(masks).map(([name, mask]) => ({
    name,
    start: 31 - Math.clz32(mask & -mask),
    end: 31 - Math.clz32(mask),
    values: name === 'ExcCode' ? EXCEPTION_NAMES : undefined,
  }));
}

/** The bit fields of CP0 and the protection unit, for the target description and `monitor`. */
export const FIELDS = {
  status: fields({
    IEc: Status.IEc,
    KUc: Status.KUc,
    IEp: 1 << 2,
    KUp: 1 << 3,
    IEo: 1 << 4,
    KUo: 1 << 5,
    IntMask: 0xff00,
    NmI: Status.NmI,
    TS: Status.TS,
    BEV: Status.BEV,
    RE: Status.RE,
    CU0: Status.CU0,
    CU1: Status.CU0 << 1,
    CU2: Status.CU0 << 2,
    CU3: Status.CU0 << 3,
  }),
  cause: fields({ ExcCode: Cause.ExcCode, Sw: Cause.Sw, IP: Cause.IP, CE: Cause.CE, BD: Cause.BD }),
  config: fields({
    DRSize: 3,
    IRSize: 3 << 2,
    DCE: Config.DCE,
    ICE: Config.ICE,
    DCBR: Config.DCBR,
    Lock: Config.Lock,
    Halt: Config.Halt,
    Doze: Config.Doze,
    RF: 3 << 10,
    DCS: 7 << 16,
    ICS: 7 << 19,
  }),
  cache: fields({ DALc: Cache.DALc, IALc: 1 << 9, DALp: 1 << 10, IALp: 1 << 11, DALo: 1 << 12, IALo: 1 << 13 }),
  debug: fields({
    DSS: Debug.DSS,
    DBp: Debug.DBp,
    SSt: Debug.SSt,
    BsF: Debug.BsF,
    TLF: Debug.TLF,
    OES: Debug.OES,
    NIS: Debug.NIS,
    DM: Debug.DM,
    DBD: Debug.DBD,
  }),
  prid: fields({ Rev: 0xff, Imp: 0xff00 }),
  bsts: fields({ St0: 1, St1: 2, MEn: BSts.MEn, MInv: BSts.MInv }),
  bcnt: fields({ KnEn: BCnt.KnEn, UsEn: BCnt.UsEn, DtRd: BCnt.DtRd, DtWr: BCnt.DtWr, IFch: BCnt.IFch }),
} as const;

/** For instance "ExcCode=Sys IP=0x4 BD". A flag that is clear is left out. */
export function decodeFields(list: readonly Field[], value: number): string {
  return list
    .flatMap(({ name, start, end, values }) => {
      const field = (value >>> start) & (2 ** (end - start + 1) - 1);
      if (start === end) return field ? [name] : [];
      return [`${name}=${values?.[field] ?? (field > 9 ? `0x${field.toString(16)}` : field)}`];
    })
    .join(' ');
}
