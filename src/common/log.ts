type Write = (details: object | string, message?: string) => void;

/** The part of pino's interface that the layers below the command line use. */
export interface Log {
  trace: Write;
  debug: Write;
  info: Write;
  warn: Write;
  error: Write;
  isLevelEnabled(level: string): boolean;
}
