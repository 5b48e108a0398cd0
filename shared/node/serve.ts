import { lowerCaseHeaders } from "../methods/caller.js";
import type { Channel } from "../protocol/channel.js";
import { RpcError } from "../protocol/errors.js";
import type { Eventual } from "../protocol/eventual.js";
import type { Delivery, HandleOptions } from "../server/delivery.js";
import { dispatch } from "../server/dispatch.js";
import { DEFAULT_MAX_SUBSCRIPTIONS } from "../server/events.js";
import { logError } from "../server/log-error.js";
import { refuse } from "../server/refuse.js";
import type { Server } from "../server/server.js";
import { ChannelConnection } from "./channel-connection.js";
import { Feeds } from "./feeds.js";

/** `caller` and `headers` hold for every message of the channel, and `timeMs` for each. */
export interface ServeOptions extends HandleOptions {
  /** Default 100. */
  readonly maxSubscriptions?: number;
}

/**
 * Answers a channel's messages until it closes, then finishes the calls under way, or aborts them if the other side
 * is gone. Subscribers get what the server's
 * handlers publish in this process. Resolves with the failure that closed the channel, if one did.
 */
export async function serve(server: Server, channel: Channel, options: ServeOptions = {}): Promise<Error | undefined> {
  const { service } = server;
  const { maxSubscriptions = DEFAULT_MAX_SUBSCRIPTIONS, ...sender } = options;
  const connection = new ChannelConnection(channel, Feeds.of(service), maxSubscriptions);
  const capacity = { maxBytes: channel.maxBytes, reservedBytes: 0, measure: Buffer.byteLength };
  const delivery: Delivery = {
    ...sender,
    headers: lowerCaseHeaders(sender.headers),
    transport: "stream",
    capacity,
    connection,
    onGone: (listener) => connection.onGone(listener),
  };
  const underWay = new Set<Promise<unknown>>();

  function reply(text: Eventual<string | undefined>): void {
    const sent = Promise.resolve(text)
      // Closing the channel sends what is queued, so nothing waits for the reader here.
      .then((settled) => void (settled === undefined || connection.send(settled)))
      // Only a channel too small for an error with id null refuses a reply.
      .catch((error) => logError(error, { message: "Could not send a reply" }))
      .finally(() => underWay.delete(sent));
    underWay.add(sent);
  }

  channel.onGone?.(() => connection.lose());
  const cause = await new Promise<Error | undefined>((onClose) => {
    channel.listen((text) => reply(dispatch(service, text, delivery)), onClose);
  });
  // A stream cannot be read on past a bad frame, but the other side can be told why.
  if (cause instanceof RpcError) reply(refuse(service, cause, delivery));
  else if (cause) connection.lose();
  connection.end();
  await Promise.allSettled(underWay);
  channel.close();
  return cause;
}
