/** 0 to 65535. */
const PORT: string = '6553[0-5]|655[0-2]\\d|65[0-4]\\d\\d|6[0-4]\\d{3}|[0-5]?\\d{1,4}';

/** Where a serial port goes. The groups are a file's path, and a TCP host and port. */
export const DESTINATION: RegExp = new RegExp(`^(?:console|none|file:(.+)|tcp:(?:(.+):)?(${PORT}))$`);
export const DESTINATION_FORMS: string = '"console", "none", "file:PATH" or "tcp:[HOST:]PORT" (a port up to 65535)';
