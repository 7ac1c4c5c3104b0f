/** A user's mistake, not a bug of ours. The message is one line that names the cause and the remedy. */
export class UserError extends Error {
  override readonly name: string = 'UserError';
}
