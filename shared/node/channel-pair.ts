import { PassThrough } from "node:stream";
import type { Channel } from "../protocol/channel.js";
import { type StreamOptions, streamChannel } from "./stream-channel.js";

/** Two channels joined in memory: what one sends, the other receives. */
export function channelPair(options?: StreamOptions): [Channel, Channel] {
  const [there, back] = [new PassThrough(), new PassThrough()];
  return [streamChannel(back, there, options), streamChannel(there, back, options)];
}
