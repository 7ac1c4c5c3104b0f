import { tx39Server } from './emulators.js';
import { RspClient } from './rsp.js';

export const isolated = (image) => tx39Server(image, '--isolate', '--log-level', 'error');

const ECHO = `
  for (let n = os.availableParallelism(); n > 0; n--) new worker_threads.Worker('for (;;);', { eval: true });
  const answer = (socket) => socket.on('error', () => {}).on('data', (text) => text.includes('$') && socket.write('$T#54'));
  const server = net.createServer({ noDelay: true }, answer).listen(0, '127.0.0.1', () => console.log('port', server.address().port));`;

/** The best that the host allows: a server that answers at once, while every core is kept busy. */
export const CONTROL = { command: [process.execPath, '-e', ECHO], announcement: /port (\d+)\n/ };

/** Clients that each have a machine by now. */
export async function connectMany(port, count) {
  const clients = [];
  while (clients.length < count) {
    clients.push(await RspClient.connect(port));
    await clients.at(-1).request('?', /^T/);
  }
  return clients;
}

/** Has every client read registers, memory and take a step, 20 times a second. Returns each reply's wait in seconds. */
export async function latencies(clients, seconds) {
  const waits = [];
  const end = performance.now() + 1000 * seconds;
  const work = async (client) => {
    for (let turn = 0; performance.now() < end; turn++) {
      await new Promise((resolve) => setTimeout(resolve, 100 * Math.random()));
      const start = performance.now();
      await client.request(['g', 'm80100000,100', 's'][turn % 3], /^[^E]/);
      waits.push((performance.now() - start) / 1000);
    }
  };
  await Promise.all(clients.map(work));
  return waits;
}
