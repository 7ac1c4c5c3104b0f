// `npm start`: serves the demo firmware, and shows how to attach to it. Flags after `--` go to the server.
import { spawn } from 'node:child_process';

const command = ['bin/tx39.js', 'serve', 'examples/demo/demo.elf', ...process.argv.slice(2)];
const server = spawn(process.execPath, command, { stdio: ['inherit', 'pipe', 'inherit'] });
server.stdout.pipe(process.stdout);
server.stdout.once('data', (line) => {
  const port = /^Listening on port (\d+)/.exec(line)?.[1];
  if (!port) return;
  console.log(`
In another terminal, in this folder (mips-elf-gdb works too):

    gdb-multiarch examples/demo/demo.elf -ex 'target remote :${port}' -ex 'break fly' -ex continue

Then try: backtrace, print flight, watch longest, continue, monitor help. Ctrl-C here stops the server.`);
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => server.kill(signal));
server.on('exit', (code) => {
  process.exitCode = code ?? 0;
});
