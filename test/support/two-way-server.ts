import { setTimeout as sleep } from "node:timers/promises";
import { createServer, method, subscription } from "switchboard-rpc";
import * as z from "zod";

export const chat = { name: "chat", event: z.object({ text: z.string() }) };

/** Methods that use each two-way feature, for any transport. */
export const methods = {
  join: subscription({ topic: chat, params: { room: z.string() }, key: ({ room }) => room }),
  say: method({
    params: { room: z.string(), text: z.string() },
    handler: ({ room, text }, { publish }) => publish(chat, { text }, room),
  }),
  count: method({
    params: { to: z.number() },
    handler({ to }, { notify }) {
      for (let step = 1; step <= to; step++) notify("progress", { step });
      return "counted";
    },
  }),
  ask: method({
    params: { question: z.string(), timeoutMs: z.number().optional() },
    handler: ({ question, timeoutMs }, { callback }) => callback("answer", { question }, { timeoutMs }),
  }),
  wait: method({
    params: { ms: z.number() },
    cancellable: true,
    async handler({ ms }, { signal, notify }) {
      signal.addEventListener("abort", () => notify("aborted"));
      await notify("waiting");
      return sleep(ms, "waited", { signal });
    },
  }),
  insist: method({ handler: () => sleep(500, "finished") }),
  repeat: method({ params: { times: z.number() }, handler: ({ times }) => "x".repeat(times) }),
  whoAmI: method({ handler: (_params, { caller, transport }) => ({ kind: caller.kind, id: caller.id, transport }) }),
};

export const server = createServer({ methods });
