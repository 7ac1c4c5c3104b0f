import type { Steps } from '../../common/steps.js';
import { UserError } from '../../common/user-error.js';
import { SegmentBuilder } from '../segments.js';
import type { RecordContents, RecordSyntax } from './records.js';
import { bigEndianNumber, damagedLine, LINES_PER_STEP, readRecords, recordAfterEnd } from './records.js';

const SYNTAX: RecordSyntax = { noun: 'an S-record', prefix: /^S\d/i, uncounted: 1, sum: 0xff };

interface RecordType {
  readonly role: 'header' | 'data' | 'count' | 'end';
  readonly addressBytes: number;
}

const TYPES: Readonly<Partial<Record<string, RecordType>>> = {
  S0: { role: 'header', addressBytes: 0 },
  S1: { role: 'data', addressBytes: 2 },
  S2: { role: 'data', addressBytes: 3 },
  S3: { role: 'data', addressBytes: 4 },
  S5: { role: 'count', addressBytes: 2 },
  S6: { role: 'count', addressBytes: 3 },
  S7: { role: 'end', addressBytes: 4 },
  S8: { role: 'end', addressBytes: 3 },
  S9: { role: 'end', addressBytes: 2 },
};

/** Reads Motorola S-records. */
export function* parseSrec(name: string, text: string): Steps<RecordContents> {
  const builder = new SegmentBuilder(name);
  let dataRecords = 0;
  let start: number | undefined;
  let records = 0;
  let endsInCount = false;
  for (const { line, prefix, bytes } of readRecords(name, text, SYNTAX)) {
    if (++records % LINES_PER_STEP === 0) yield 'busy';
    if (start !== undefined) throw recordAfterEnd(name, line);
    const type = TYPES[prefix.toUpperCase()];
    if (type === undefined) throw damagedLine(name, line, `${prefix} is not a record type`);
    if (bytes.length < type.addressBytes) throw damagedLine(name, line, 'the record is too short for its address');
    const address = bigEndianNumber(bytes, type.addressBytes);
    endsInCount = type.role === 'count';
    switch (type.role) {
      case 'header':
        dataRecords = 0;
        break;
      case 'data':
        builder.add(address, bytes.subarray(type.addressBytes));
        dataRecords++;
        break;
      case 'count':
        if (address !== dataRecords % 256 ** type.addressBytes) {
          throw damagedLine(name, line, `the file counts ${address} data records but holds ${dataRecords}`);
        }
        break;
      case 'end':
        start = address;
        break;
    }
  }
  // A count that agrees shows as well as an end record that the file is whole.
  if (start === undefined && !endsInCount) {
    throw new UserError(
      `${name} has no end record (S7, S8 or S9), so it may be cut short; copy it again, or add the line S70500000000FA if it is whole`,
    );
  }
  return { segments: builder.build(), start };
}
