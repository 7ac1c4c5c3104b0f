import defaultBoard from '../../../boards/default.json' with { type: 'json' };
import jmr3904 from '../../../boards/jmr3904.json' with { type: 'json' };
import jmr3904Hardware from '../../../boards/jmr3904-hardware.json' with { type: 'json' };
import { toPhysical } from '../../chip/segments.js';
import { type Board, occupantAt } from './board.js';
import { resolveBoard } from './resolve.js';
import type { BoardFile } from './schema.js';

/** They are ordinary board files. A test checks their shape, so that start-up need not load the checker. */
export const BUILT_IN_BOARDS: readonly Board[] = [defaultBoard, jmr3904, jmr3904Hardware].map((file) =>
  resolveBoard(file as BoardFile, file.name),
);

export const DEFAULT_BOARD: Board = BUILT_IN_BOARDS[0];

/** A sentence for firmware that has reached for something that another board has, or else nothing. */
export function otherBoardHint(board: Board, vaddr: number): string {
  for (const other of BUILT_IN_BOARDS) {
    const occupant = other.name === board.name ? undefined : occupantAt(other, toPhysical(vaddr));
    if (occupant) return ` The ${other.name} board has ${occupant.name} there: try --board ${other.name}.`;
  }
  return '';
}

/** Takes the name of a built-in board or of a board file. */
export async function findBoard(name: string): Promise<Board> {
  const builtIn = BUILT_IN_BOARDS.find((board) => board.name === name.toLowerCase());
  return builtIn ?? (await import('./board-file.js')).readBoardFile(name, BUILT_IN_BOARDS);
}
