export type Path = readonly (string | number)[];

/** A mistake at a place in a board file. */
export class BoardMistake extends Error {
  constructor(
    readonly path: Path,
    message: string,
  ) {
    super(message);
  }
}
