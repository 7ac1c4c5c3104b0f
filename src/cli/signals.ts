const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** Calls `handle` at the first request to stop; a second one kills us. Returns a function that stops listening. */
export function onStopSignal(handle: (signal: (typeof SIGNALS)[number]) => void): () => void {
  const forget = (): void => {
    for (const signal of SIGNALS) process.off(signal, listener);
  };
  const listener = (signal: (typeof SIGNALS)[number]): void => {
    forget();
    handle(signal);
  };
  for (const signal of SIGNALS) process.on(signal, listener);
  return forget;
}
