/** Where a serial port goes. The groups are a file's path, and a TCP host and port. */
export const DESTINATION: RegExp = /^(?:console|none|file:(.+)|tcp:(?:(.+):)?(\d{1,5}))$/;
export const DESTINATION_FORMS: string = '"console", "none", "file:PATH" or "tcp:[HOST:]PORT"';
