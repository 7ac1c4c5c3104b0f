// Each family of packets has a file, which declares the context that its handlers need. A context's `debugger` is the
// current one: a restart or a snapshot replaces it, so read it again after either.

/** Undefined sends nothing now. The empty string says that the packet is not supported. */
export type Reply = string | undefined;

/**
 * `args` is the rest of the packet, without the separator after a long name. To refuse it, throw a PacketError if it
 * is malformed, or a UserError whose message the user should see. Any other error ends the connection.
 */
export type Handler<Context> = (context: Context, args: string) => Reply | Promise<Reply>;

/** Handlers by packet name. */
export type Handlers<Context> = Readonly<Record<string, Handler<Context>>>;
