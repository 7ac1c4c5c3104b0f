import { Duplex } from 'node:stream';

/** The process's standard streams as a connection, for `target remote | COMMAND`. */
export function standardStreams(): Duplex {
  const { stdin, stdout } = process;
  const connection = new Duplex({
    read: () => void stdin.resume(),
    write: (chunk, _encoding, done) => void stdout.write(chunk, () => done()),
    destroy: (_error, done) => {
      stdin.destroy();
      done(null);
    },
  });
  stdin.on('data', (chunk) => connection.push(chunk) || stdin.pause());
  stdin.on('end', () => connection.push(null));
  for (const stream of [stdin, stdout]) stream.on('error', () => connection.destroy());
  return connection;
}
