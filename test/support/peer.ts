import { EventEmitter, once } from "node:events";
import { request } from "./rpc.js";

/** A bare two-way client that hides nothing: a test feeds it text with `receive`, and takes messages in order. */
export function rawPeer(sendText) {
  const inbox = [];
  const arrivals = new EventEmitter();
  let lastId = 0;
  const peer = {
    inbox,
    send: (message) => sendText(JSON.stringify(message)),
    receive(text) {
      inbox.push(JSON.parse(text));
      arrivals.emit("message");
    },
    /** Waits for the first message that matches. */
    async next(matches = (_message) => true) {
      while (!inbox.some(matches)) await once(arrivals, "message");
      return inbox.splice(inbox.findIndex(matches), 1)[0];
    },
    call(method, params?) {
      const id = `call ${++lastId}`;
      peer.send(request(method, params, id));
      return peer.next((message) => message.id === id);
    },
  };
  return peer;
}
