const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Calls `handle` at the first request to stop; a second one kills us. Returns a function that stops listening. */
export function onStopSignal(handle: (signal: (typeof SIGNALS)[number]) => void): () => void {
  const forget = (): void => {
    for (const signal of SIGNALS) process.off(signal, listener);
  };
  const listener = (signal: (typeof SIGNALS)[number]): void => {
    // A terminal that closes can send SIGHUP twice, and nobody is asking us to hurry.
    process.on('SIGHUP', () => {});
    forget();
    handle(signal);
  };
  for (const signal of SIGNALS) process.on(signal, listener);
  return forget;
}
