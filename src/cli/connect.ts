import { UserError } from '../common/user-error.js';
import { dial } from '../server/web/client.js';
import type { ConnectFlags } from './connect-flags.js';
import { Exit } from './exit-codes.js';
import { onStopSignal } from './signals.js';
import { tokenOf } from './token.js';

function urlOf(text: string): URL {
  if (!/^(ws|http)s?:\/\//i.test(text) || !URL.canParse(text)) {
    throw new UserError('The URL must be like wss://HOST/gdb or ws://HOST:PORT/gdb.');
  }
  const url = new URL(text.replace(/^http/i, 'ws'));
  if (url.pathname === '/') url.pathname = '/gdb';
  url.hash = '';
  return url;
}

export async function connect(flags: ConnectFlags): Promise<number> {
  const url = urlOf(flags.operands[0]);
  const server = await dial(url, tokenOf(flags['token-file']));
  const { stdin, stdout } = process;
  const leave = (): void => void server.destroy();
  const forgetSignals = onStopSignal(leave);
  // A console is still worth watching when there is nothing more to type.
  stdin.on('error', leave).pipe(server, { end: !/\/console\/?$/.test(url.pathname) });
  server.pipe(stdout.on('error', leave), { end: false });
  let failure: Error | undefined;
  server.once('error', (error) => {
    failure = error;
  });
  await new Promise((resolve) => server.once('close', resolve));
  forgetSignals();
  stdin.destroy();
  if (failure && 'code' in failure && String(failure.code).startsWith('WS_ERR')) {
    throw new UserError(`The connection broke: ${failure.message}. Check that the URL is that of a tx39 server.`);
  }
  return Exit.Success;
}
