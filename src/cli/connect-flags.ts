import type { Invocation } from './command.js';
import { TOKEN_FLAGS } from './shared-flags.js';

export const CONNECT_FLAGS = { ...TOKEN_FLAGS } as const;

export type ConnectFlags = Invocation<typeof CONNECT_FLAGS>;
