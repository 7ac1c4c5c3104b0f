import { connect } from 'node:net';
import { withServer } from '../support/emulators.js';
import { percentile } from '../support/measure.js';
import { residentMegabytes } from '../support/process.js';
import { build, TRIVIAL } from '../support/programs.js';
import { milliseconds, table, whole } from '../support/report.js';
import { framed } from '../support/rsp.js';
import { connectMany, isolated, latencies } from '../support/service.js';

const SECONDS = 4;
/** At the entry point: li a0,1; lui a1,0x8010; li a2,4096; li t9,5; li v0,1; sdbbp 1; b .-24; nop. That is UHI's write. */
const PRINTER = '240400013c0580102406100024190005240200010000004e1000fff900000000';
const PRINT = framed(`M80100000,20:${PRINTER}`) + framed('c');

/** What each sends first, what it then sends without end, and whether it reads. */
const CLIENTS = {
  'Stalls in mid-packet': ['$m80', '', true],
  'Never reads': ['', framed('m80000000,10000'), false],
  'One endless packet': ['$', 'a', true],
  'Floods us with requests': [framed('QStartNoAckMode'), framed('g'), true],
  'Floods us with restarts': [framed('QStartNoAckMode'), framed('vRun;'), true],
  'Reads firmware that prints for ever': [PRINT, '', true],
  'Does not read firmware that prints for ever': [PRINT, '', false],
};

export const title = 'One bad client among eight good ones, under --isolate';

export async function measure() {
  const row = table(
    'The bad client',
    "The others' 99th percentile",
    `Memory after ${SECONDS} s`,
    `After ${2 * SECONDS} s`,
  );
  for (const [name, [opening, repeated, reads]] of Object.entries(CLIENTS)) {
    await withServer(isolated(build(TRIVIAL, Infinity)), async (port, pid) => {
      const others = await connectMany(port, 8);
      const socket = connect(port, '127.0.0.1');
      const chunk = repeated.repeat(65536 / (repeated.length || 1));
      let received = 0;
      const flood = () => {
        if (socket.write(chunk)) setImmediate(() => socket.destroyed || flood());
      };
      socket.write(opening);
      if (reads)
        socket.on('data', ({ length }) => {
          received += length;
        });
      if (chunk) socket.on('drain', flood).on('connect', flood);
      const waits = await latencies(others, SECONDS);
      const early = residentMegabytes(pid);
      waits.push(...(await latencies(others, SECONDS)));
      if (opening === PRINT && reads && received < 1e6) throw new Error('The firmware did not print');
      row(name, milliseconds(percentile(waits, 0.99)), `${whole(early)} MB`, `${whole(residentMegabytes(pid))} MB`);
      socket.destroy();
    });
  }
}
