import type { Steps } from '../../common/steps.js';
import { UserError } from '../../common/user-error.js';
import { SegmentBuilder } from '../segments.js';
import type { RecordContents, RecordSyntax } from './records.js';
import { bigEndianNumber, damagedLine, LINES_PER_STEP, readRecords, recordAfterEnd } from './records.js';

const SYNTAX: RecordSyntax = { noun: 'an Intel HEX record', prefix: /^:/, uncounted: 5, sum: 0 };

const enum Type {
  Data,
  End,
  SegmentBase,
  SegmentStart,
  LinearBase,
  LinearStart,
}

/** Reads Intel HEX. As in GDB, a record that crosses a 64 KB boundary carries on and does not wrap. */
export function* parseIhex(name: string, text: string): Steps<RecordContents> {
  const builder = new SegmentBuilder(name);
  let base = 0;
  let start: number | undefined;
  let ended = false;
  let records = 0;
  for (const { line, bytes } of readRecords(name, text, SYNTAX)) {
    if (++records % LINES_PER_STEP === 0) yield 'busy';
    if (ended) throw recordAfterEnd(name, line);
    const type = bytes[2];
    const data = bytes.subarray(3);
    const value = (length: number): number => {
      if (data.length === length) return bigEndianNumber(data, length);
      throw damagedLine(name, line, `a type ${type} record holds ${length} bytes, not ${data.length}`);
    };
    switch (type) {
      case Type.Data:
        builder.add(base + bigEndianNumber(bytes, 2), data);
        break;
      case Type.End:
        ended = true;
        break;
      case Type.SegmentBase:
        base = value(2) * 16;
        break;
      case Type.SegmentStart:
        start = (value(4) >>> 16) * 16 + (value(4) & 0xffff);
        break;
      case Type.LinearBase:
        base = value(2) * 0x10000;
        break;
      case Type.LinearStart:
        start = value(4);
        break;
      default:
        throw damagedLine(name, line, `${type} is not a record type`);
    }
  }
  if (!ended) {
    throw new UserError(
      `${name} has no end record, so it may be cut short; copy it again, or add the line :00000001FF if it is whole`,
    );
  }
  return { segments: builder.build(), start };
}
